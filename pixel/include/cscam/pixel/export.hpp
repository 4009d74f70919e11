// Marks what the shared library exports. All else in it is hidden.
#pragma once

#define CSCAM_PIXEL_API [[gnu::visibility("default")]]
/// For a member of an exported class.
#define CSCAM_PIXEL_PRIVATE [[gnu::visibility("hidden")]]
