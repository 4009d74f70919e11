# These are built into the test named 'device', in tests/v4l2/.
camera_tests = files('memory_test.cpp', 'parts_test.cpp', 'playback_test.cpp')
