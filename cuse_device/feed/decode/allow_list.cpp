#include "feed/decode/allow_list.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <stdexcept>

#include "feed/decode/frame_source.hpp"
#include "feed/decode/tls.hpp"
#include "feed/libav.hpp"
#include "system/text.hpp"

namespace cscam::feed {
namespace {

/// These read only the bytes that they are given. mov and mlv can refer to other files, which
/// `Input` does not let them open. Names that this FFmpeg lacks do no harm.
constexpr std::string_view self_contained =
    // Containers.
    "asf,avi,dv,flv,gxf,ivf,ivr,kux,live_flv,lxf,matroska,mov,mpeg,mpegts,mpjpeg,mxf,nsv,nut,nuv,"
    "ogg,pva,rm,swf,ty,vivo,wtv,yuv4mpegpipe,"
    // Streams without a container.
    "apv,av1,avs2,avs3,cavsvideo,dirac,dnxhd,evc,h261,h263,h264,hevc,m4v,mjpeg,mjpeg_2000,"
    "mpegvideo,obu,vc1,vc1test,vvc,"
    // The formats of cameras and recorders.
    "cine,dhav,frm,hxvs,ifv,ingenient,iv8,lmlm4,luodat,lvf,mlv,msnwctcp,mtv,mxg,nc,r3d,sdr2,ser,"
    // Images and animations.
    "alias_pix,apng,bmp_pipe,brender_pix,cri_pipe,dds_pipe,dpx_pipe,exr_pipe,filmstrip,fits,flic,"
    "gem_pipe,gif,gif_pipe,hdr_pipe,ico,iff,image2,image2pipe,j2k_pipe,jpeg_pipe,jpegls_pipe,"
    "jpegxl_anim,jpegxl_pipe,jpegxs_pipe,msp,pam_pipe,pbm_pipe,pcx_pipe,pfm_pipe,pgm_pipe,"
    "pgmyuv_pipe,pgx_pipe,phm_pipe,photocd_pipe,pictor_pipe,png_pipe,ppm_pipe,psd_pipe,qdraw_pipe,"
    "qoi_pipe,sgi_pipe,sunrast_pipe,svg_pipe,tiff_pipe,txd,vbn_pipe,webp_anim,webp_pipe,xbm_pipe,"
    "xpm_pipe,xwd_pipe,"
    // The videos of games and of old computers.
    "4xm,anm,argo_brp,avs,bethsoftvid,bfi,bink,bmv,c93,cdg,cdxl,dfa,dsicin,dxa,ea,film_cpk,gdv,hnm,"
    "idcin,ipmovie,ipu,jv,mgsts,mm,mods,moflex,mv,mvi,paf,pdv,pmp,psxstr,rl2,roq,rpl,sga,siff,"
    "simbiosis_imx,smjpeg,smk,smush,thp,tiertexseq,tmv,usm,vividas,vmd,wc3movie,wsvqa,xmv,yop,"
    // Sound, which may have a cover picture, or be a playlist's other track; and subtitles.
    "aac,ac3,ac4,aiff,ape,caf,dsf,dts,eac3,flac,iamf,loas,mp3,mpc,mpc8,oma,tak,truehd,tta,w64,wav,"
    "wv,webvtt";

constexpr const char* all_playlists = "concat,dash,hls,imf,rtp,rtsp,sap,sdp,vobsub";

struct SourceKind {
  /// The schemes or extensions that it is for.
  const char* names;
  /// Without TLS, which `url_list` adds.
  std::string_view protocols;
  std::string_view playlists = {};
};

/// A local file is followed as a playlist only if its name says that it is one.
constexpr SourceKind playlist_files[] = {
    {"m3u8,m3u", "file,crypto,data", "hls"},
    {"mpd", "file,crypto,data", "dash"},
    {"sdp", "file,rtp,srtp,udp", "sdp"},
    {"ffconcat,ffcat,concat,txt", "file", "concat"},
};

/// None has "file", or a protocol such as "concat" or "subfile" that leads to it.
constexpr SourceKind urls[] = {
    // An SDP file describes a stream of RTP.
    {"http,https", "http,tcp,crypto,data,rtp,udp", "hls,dash,sdp"},
    {"hls+http,hls+https", "hls,http,tcp"},
    {"ipfs,ipns", "ipfs,ipns,http,tcp"},
    // FFmpeg 9 looks for the scheme of a redirect among the protocols.
    {"rtsp,rtsps,satip", "rtsp,rtsps,tcp,rtp,udp,http", "rtsp"},
    {"rtp", "rtp,udp", "rtp"},
    {"srtp", "srtp,rtp,udp"},
    {"sap", "rtp,udp", "sap"},
    {"rtmp,rtmps,rtmpt,rtmpts,rtmpe,rtmpte",
     "rtmp,rtmps,rtmpt,rtmpts,rtmpe,rtmpte,ffrtmpcrypt,ffrtmphttp,http,tcp"},
    {"mmsh,mmst", "mmsh,mmst,http,tcp"},
    {"tcp,tls", "tcp"},
    {"udp,udplite", "udp,udplite"},
    {"srt", "srt"},
    {"rist", "rist"},
    {"sctp", "sctp"},
    {"unix", "unix"},
    {"ftp", "ftp,tcp"},
    {"sftp", "sftp"},
    {"smb", "smb"},
    {"gopher,gophers", "gopher,gophers,tcp"},
    {"amqp", "amqp"},
    {"zmq", "zmq"},
    {"bluray", "bluray"},
};

const SourceKind* find_row(std::span<const SourceKind> rows, const std::string& name) {
  const auto found = std::ranges::find_if(
      rows, [&](const SourceKind& row) { return is_listed(name.c_str(), row.names); });
  return found == rows.end() ? nullptr : &*found;
}

AllowList list_of(const SourceKind& row) {
  return {std::string{row.protocols}, std::string{row.playlists}, std::string{self_contained}};
}

AllowList url_list(const std::string& url) {
  const std::string scheme = url.substr(0, url.find(':'));
  const SourceKind* const row = find_row(urls, scheme);
  if (!row) {
    throw std::runtime_error{
        fmt::format("cannot read {}: cscam does not open the protocol '{}'", url, scheme)};
  }
  AllowList list = list_of(*row);
  // RealMedia's packets in RTSP, and the SDP that SAP announces, have demuxers of their own.
  if (list.playlists == "rtsp") list.demuxers += ",rdt";
  if (list.playlists == "sap") list.demuxers += ",sdp";
  if (!is_listed("tcp", list.protocols)) return list;

  if (may_use_tls(scheme.starts_with("rtmp"))) {
    list.protocols += ",tls,https,httpproxy";
  } else if (is_listed(scheme.c_str(), "https,hls+https,rtsps,rtmps,rtmpts,tls,gophers")) {
    throw CertificateError{fmt::format(
        "cannot read {}: cscam can check a certificate only if FFmpeg uses GnuTLS or OpenSSL for "
        "it, with or without --tls-ca-file. Turn the check off with --tls-no-verify",
        url)};
  } else if (scheme == "http") {
    // Older DASH demuxers ignore the list of protocols.
    list.playlists = "hls,sdp";
  }
  return list;
}

}  // namespace

AllowList allow_list_for(const std::string& source) {
  if (source == "-") return list_of({.protocols = "pipe"});
  if (is_url(source)) return url_list(source);
  const std::string extension = lower_case(std::filesystem::path{source}.extension().string());
  const SourceKind* const row =
      extension.empty() ? nullptr : find_row(playlist_files, extension.substr(1));
  AllowList list = list_of(row ? *row : SourceKind{.protocols = "file"});
  if (list.playlists == "hls") list.remote_protocols = url_list("http://").protocols;
  return list;
}

bool AllowList::uses_network() const {
  return !remote_protocols.empty() || playlists == "sdp" || !is_listed("file,pipe", protocols);
}

bool is_listed(const char* name, const std::string& list) {
  return av_match_list(name, list.c_str(), ',') > 0;
}

bool is_playlist(const char* demuxer) {
  return is_listed(demuxer, all_playlists);
}

}  // namespace cscam::feed
