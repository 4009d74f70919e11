pixel_include = include_directories('include')

pixel_sources = files(
  'src/colour/coding.cpp',
  'src/colour/curve_fit.cpp',
  'src/colour/matrices.cpp',
  'src/colour/recipe.cpp',
  'src/colour/table_fit.cpp',
  'src/colour/transfer.cpp',
  'src/colour/treatment.cpp',
  'src/format/colorimetry.cpp',
  'src/format/format.cpp',
  'src/format/frame_format.cpp',
  'src/format/framing.cpp',
  'src/jpeg/decoder.cpp',
  'src/jpeg/encoder.cpp',
  'src/jpeg/stream.cpp',
  'src/pipeline/background.cpp',
  'src/pipeline/bilinear_stage.cpp',
  'src/pipeline/borders.cpp',
  'src/pipeline/conversion.cpp',
  'src/pipeline/filter.cpp',
  'src/pipeline/fixed_stage.cpp',
  'src/pipeline/floating_stage.cpp',
  'src/pipeline/fused_formats.cpp',
  'src/pipeline/fused_stage.cpp',
  'src/pipeline/geometry.cpp',
  'src/pipeline/light_stage.cpp',
  'src/pipeline/packing.cpp',
  'src/pipeline/pipeline.cpp',
  'src/pipeline/reader.cpp',
  'src/pipeline/resampler.cpp',
  'src/pipeline/rotator.cpp',
  'src/pipeline/shortcut.cpp',
  'src/pipeline/slice_threads.cpp',
  'src/pipeline/writer.cpp',
  'src/plan.cpp',
  'src/spec/frame_formats.cpp',
  'src/spec/names.cpp',
  'src/spec/spec.cpp',
)

kernel_sources = files(
  'src/kernels/bilinear.cpp',
  'src/kernels/decode.cpp',
  'src/kernels/deep.cpp',
  'src/kernels/fixed.cpp',
  'src/kernels/floating.cpp',
  'src/kernels/fused.cpp',
  'src/kernels/hsv.cpp',
  'src/kernels/light.cpp',
  'src/kernels/repack.cpp',
  'src/kernels/resample.cpp',
)

pixel_dependencies = [
  deps['libyuv'],
  deps['libhwy'],
  deps['libjpeg'],
  deps['fmt'],
  deps['threads'],
]

pixel_arguments = ['-fno-semantic-interposition']

# The kernels keep vectors in arrays, which SVE forbids. SSE4 would add nothing to SSSE3.
disabled_targets = ['HWY_SSE4', 'HWY_SVE', 'HWY_SVE2', 'HWY_SVE_256', 'HWY_SVE2_128', 'HWY_RVV']
# They also need a fallback of more than one lane. Highway distrusts that before GCC 12.3, so the
# tests run on it too.
kernel_arguments = ['-DHWY_BROKEN_EMU128=0']
# Newer versions of Highway add these to AVX3_DL. They have nothing more that the kernels use, and
# each would lengthen the build as much as any other target.
foreach target : ['HWY_AVX3_ZEN4', 'HWY_AVX3_SPR', 'HWY_AVX10_2', 'HWY_AVX10_2_512']
  if cpp.get_define(target, prefix: '#include <hwy/detect_targets.h>', dependencies: deps['libhwy']) != ''
    disabled_targets += target
    kernel_arguments += '-DHWY_WANT_AVX3_DL'
  endif
endforeach
kernel_arguments += '-DHWY_DISABLED_TARGETS=(@0@)'.format('|'.join(disabled_targets))
if host_machine.cpu_family() == 'aarch64'
  # NEON is the baseline there. This turns off Highway's dispatch, which would compile the kernels
  # for NEON with AES: a Raspberry Pi lacks that, and GCC cannot inline it into implicit constructors.
  kernel_arguments += '-DTOOLCHAIN_MISS_SYS_AUXV_H'
endif
if get_option('b_sanitize') != 'none'
  # Checking every inlined vector as an object would take minutes for each file, most of all in the
  # fallback. Memory accesses and arithmetic are still checked.
  kernel_arguments += cpp.get_supported_arguments(
    '-fno-sanitize=alignment,null,object-size,pointer-overflow,vptr',
    '-fno-sanitize-address-use-after-scope',
  )
  kernel_arguments += get_option('fuzz') ? ['-fno-sanitize=fuzzer-no-link'] : []
  kernel_arguments += host_machine.cpu_family() == 'x86_64' ? ['-DHWY_WANT_SSSE3'] : []
else
  # Newer versions of meson check every index, which a kernel cannot afford.
  kernel_arguments += '-U_GLIBCXX_ASSERTIONS'
endif

pixel_kernels = static_library(
  'kernels',
  kernel_sources,
  include_directories: [pixel_include, 'src'],
  dependencies: deps['libhwy'],
  cpp_args: pixel_arguments + kernel_arguments,
  gnu_symbol_visibility: 'inlineshidden',
  pic: true,
  # Highway includes each of these files again for every instruction set.
  override_options: 'unity=off',
)

pixel_library = shared_library(
  'cscam-pixel',
  pixel_sources,
  include_directories: [pixel_include, 'src'],
  dependencies: pixel_dependencies,
  cpp_args: pixel_arguments,
  link_whole: pixel_kernels,
  gnu_symbol_visibility: 'inlineshidden',
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map',
  link_depends: 'exports.map',
  # Raise soversion, and the Debian package's name, if a line of tests/pixel/exports.txt must go or
  # a public type must change its layout.
  soversion: 0,
  version: meson.project_version(),
  install: true,
)

install_subdir('include/cscam', install_dir: get_option('includedir'))

# Outside /usr, the loader may not know of the folder that gets the library.
needs_rpath = get_option('prefix') != '/usr'

import('pkgconfig').generate(
  pixel_library,
  libraries: needs_rpath ? ['-Wl,-rpath,${libdir}'] : [],
  description: 'Conversions between V4L2 pixel formats, sizes and colorimetries',
)

pixel_dep = declare_dependency(include_directories: pixel_include, link_with: pixel_library)
