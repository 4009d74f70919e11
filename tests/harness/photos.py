"""The parts of photos that no tool of both Debian releases writes."""

import functools
import struct

from .media import encode


def fixed(*values):
    return b"".join(struct.pack(">i", round(value * 65536)) for value in values)


def display_p3():
    """An ICC profile: P3's primaries adapted to D50, with sRGB's curve."""
    curve = b"para" + struct.pack(">IHH", 0, 3, 0) + fixed(2.4, 1 / 1.055, 0.055 / 1.055,
                                                           1 / 12.92, 0.04045)
    points = {b"wtpt": (0.9642, 1, 0.8249), b"rXYZ": (0.51512, 0.24120, -0.00105),
              b"gXYZ": (0.29198, 0.69225, 0.04189), b"bXYZ": (0.15710, 0.06657, 0.78407)}
    tags = {**{name: b"XYZ \0\0\0\0" + fixed(*point) for name, point in points.items()},
            b"rTRC": curve, b"gTRC": curve, b"bTRC": curve}
    start, table, data = 132 + 12 * len(tags), b"", b""
    for name, tag in tags.items():
        table += name + struct.pack(">II", start + len(data), len(tag))
        data += tag
    header = (struct.pack(">III", start + len(data), 0, 0x04000000) + b"mntrRGB XYZ " + bytes(12)
              + b"acsp" + bytes(28) + fixed(*points[b"wtpt"]))
    return header.ljust(128, b"\0") + struct.pack(">I", len(tags)) + table + data


def box(kind, *parts, version=None):
    body = (b"" if version is None else bytes([version, 0, 0, 0])) + b"".join(parts)
    return struct.pack(">I", 8 + len(body)) + kind + body


def box_in(file, kind):
    start = file.index(kind) - 4
    return file[start:start + int.from_bytes(file[start:start + 4], "big")]


def heic(path, tiles, quarter_turns=0, profile=None):
    """As phones write them: rows of R'G'B' `tiles` in HEVC, and a grid that joins them."""
    height, width, _ = tiles[0][0].shape

    @functools.cache
    def video_of(samples):
        return encode(path.with_suffix(".mp4"), samples, "rgb24", f"{width}x{height}",
                      "-vf", "scale=out_range=pc:flags=accurate_rnd", "-pix_fmt", "yuvj420p",
                      "-colorspace", "smpte170m", "-c:v", "libx265", "-tag:v", "hvc1",
                      "-x265-params", "lossless=1:log-level=error:info=0").read_bytes()

    videos = [video_of(tile.tobytes()) for row in tiles for tile in row]
    whole = width * len(tiles[0]), height * len(tiles)
    items = [struct.pack(">BBBBHH", 0, 0, len(tiles) - 1, len(tiles[0]) - 1, *whole),
             *(box_in(video, b"mdat")[8:] for video in videos)]
    ids = range(1, len(items) + 1)
    tags = box(b"colr", b"nclx", struct.pack(">HHHB", 1, 13, 6, 0x80))
    properties = [box_in(videos[0], b"hvcC"),
                  box(b"ispe", struct.pack(">II", width, height), version=0), tags,
                  box(b"ispe", struct.pack(">II", *whole), version=0),
                  box(b"colr", b"prof", profile) if profile else tags,
                  box(b"irot", bytes([quarter_turns]))]

    def head(start):
        places = [struct.pack(">HHHII", item, 0, 1, start + sum(map(len, items[:item - 1])),
                              len(items[item - 1])) for item in ids]
        return box(b"ftyp", b"heic\0\0\0\0mif1heic") + box(
            b"meta",
            box(b"hdlr", bytes(4), b"pict", bytes(13), version=0),
            box(b"pitm", b"\0\1", version=0),
            box(b"iloc", b"\x44\0", struct.pack(">H", len(items)), *places, version=0),
            box(b"iinf", struct.pack(">H", len(items)),
                *(box(b"infe", struct.pack(">HH", item, 0), b"grid\0" if item == 1 else b"hvc1\0",
                      version=2) for item in ids), version=0),
            box(b"iref", box(b"dimg", struct.pack(f">{len(items) + 1}H", 1, len(videos), *ids[1:])),
                version=0),
            box(b"iprp", box(b"ipco", *properties),
                box(b"ipma", struct.pack(">I", len(items)),
                    *(struct.pack(">HB", item, 3) + (b"\4\5\x86" if item == 1 else b"\x81\2\3")
                      for item in ids), version=0)),
            version=0)

    path.write_bytes(head(len(head(0)) + 8) + box(b"mdat", *items))
    return path
