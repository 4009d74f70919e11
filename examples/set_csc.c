// Asks a camera for BT.709 full-range YUYV with V4L2_PIX_FMT_FLAG_SET_CSC, captures one frame by
// MMAP, and prints the Y', Cb and Cr of its first pixel. It uses nothing of cscam's.
//
//   cc set_csc.c -o set_csc && ./set_csc /dev/video10
#include <fcntl.h>
#include <linux/videodev2.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

static int system_error(const char* what) {
  perror(what);
  return EXIT_FAILURE;
}

static int refusal(const char* why) {
  fprintf(stderr, "%s\n", why);
  return EXIT_FAILURE;
}

// VIDIOC_ENUM_FMT tells, for each pixel format, which colorimetry fields an application may set.
static int can_convert_yuyv(int camera) {
  const __u32 needed = V4L2_FMT_FLAG_CSC_YCBCR_ENC | V4L2_FMT_FLAG_CSC_QUANTIZATION;
  struct v4l2_fmtdesc entry = {.type = V4L2_BUF_TYPE_VIDEO_CAPTURE};
  for (; ioctl(camera, VIDIOC_ENUM_FMT, &entry) == 0; ++entry.index) {
    if (entry.pixelformat == V4L2_PIX_FMT_YUYV) return (entry.flags & needed) == needed;
  }
  return 0;
}

static int set_format(int camera) {
  struct v4l2_format format = {.type = V4L2_BUF_TYPE_VIDEO_CAPTURE};
  struct v4l2_pix_format* const pix = &format.fmt.pix;
  if (ioctl(camera, VIDIOC_G_FMT, &format) != 0) return system_error("VIDIOC_G_FMT");

  // Keep the camera's size. `colorspace` and `xfer_func` are DEFAULT, which asks for no change.
  *pix = (struct v4l2_pix_format){
      .width = pix->width,
      .height = pix->height,
      .pixelformat = V4L2_PIX_FMT_YUYV,
      .field = V4L2_FIELD_NONE,
      .priv = V4L2_PIX_FMT_PRIV_MAGIC,  // Without it, the fields below are ignored.
      .flags = V4L2_PIX_FMT_FLAG_SET_CSC,
      .ycbcr_enc = V4L2_YCBCR_ENC_709,
      .quantization = V4L2_QUANTIZATION_FULL_RANGE,
  };
  if (ioctl(camera, VIDIOC_S_FMT, &format) != 0) return system_error("VIDIOC_S_FMT");

  // A driver adjusts a request that it cannot meet, so only the reply says what frames will hold.
  if (pix->pixelformat != V4L2_PIX_FMT_YUYV || pix->ycbcr_enc != V4L2_YCBCR_ENC_709 ||
      pix->quantization != V4L2_QUANTIZATION_FULL_RANGE)
    return refusal("the camera chose another format than BT.709 full-range YUYV");
  return EXIT_SUCCESS;
}

static int print_first_pixel(int camera) {
  int type = V4L2_BUF_TYPE_VIDEO_CAPTURE;
  struct v4l2_requestbuffers request = {.count = 1, .type = type, .memory = V4L2_MEMORY_MMAP};
  if (ioctl(camera, VIDIOC_REQBUFS, &request) != 0) return system_error("VIDIOC_REQBUFS");

  struct v4l2_buffer buffer = {.index = 0, .type = type, .memory = V4L2_MEMORY_MMAP};
  if (ioctl(camera, VIDIOC_QUERYBUF, &buffer) != 0) return system_error("VIDIOC_QUERYBUF");
  unsigned char* const yuyv =
      mmap(NULL, buffer.length, PROT_READ, MAP_SHARED, camera, buffer.m.offset);
  if (yuyv == MAP_FAILED) return system_error("mmap");

  if (ioctl(camera, VIDIOC_QBUF, &buffer) != 0) return system_error("VIDIOC_QBUF");
  if (ioctl(camera, VIDIOC_STREAMON, &type) != 0) return system_error("VIDIOC_STREAMON");
  if (ioctl(camera, VIDIOC_DQBUF, &buffer) != 0) return system_error("VIDIOC_DQBUF");
  if (buffer.flags & V4L2_BUF_FLAG_ERROR) return refusal("the camera gave a damaged frame");
  printf("%d %d %d\n", yuyv[0], yuyv[1], yuyv[3]);

  if (ioctl(camera, VIDIOC_STREAMOFF, &type) != 0) return system_error("VIDIOC_STREAMOFF");
  munmap(yuyv, buffer.length);
  return EXIT_SUCCESS;
}

int main(int argc, char** argv) {
  if (argc != 2) return refusal("usage: set_csc DEVICE");
  const int camera = open(argv[1], O_RDWR);
  if (camera < 0) return system_error(argv[1]);
  if (!can_convert_yuyv(camera)) return refusal("the device offers no YUYV with SET_CSC");

  int status = set_format(camera);
  if (status == EXIT_SUCCESS) status = print_first_pixel(camera);
  close(camera);
  return status;
}
