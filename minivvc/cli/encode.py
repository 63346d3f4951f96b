"""`minivvc encode`."""

from typing import Any

import click

from minivvc.cli.terminal import progress_bar, say, tell
from minivvc.run import flags
from minivvc.run.outputs import is_standard_output


@click.command()
@click.argument("source", metavar="INPUT")
@click.option(
    "-o", "--output", required=True, metavar="OUT", help="A .266, .vvc, .mp4 or .mkv file, or - for standard output."
)
@flags.one_strategy
@flags.qp_or_bitrate
@flags.one_preset
@flags.coding
@flags.reading()
@click.option("--no-audio", is_flag=True, help="Leave out the audio, which MP4 and Matroska otherwise carry over.")
@flags.hashes
@click.option("--verify", is_flag=True, help="Decode the output with FFmpeg, and compare every sample.")
@click.option("--recon", metavar="R.y4m", help="Write the frames that a decoder will show, as .y4m or raw .yuv.")
@click.option("--stats", metavar="S.json", help="Write the size, quality, time and modes as JSON.")
@click.option("--trace", metavar="FILE", help="Write the name and value of every syntax element in the stream.")
@click.option(
    "-j",
    "--jobs",
    type=int,
    help="Code so many intra periods at once. By default, as many as are of use, or 1 with a strategy of your own.",
)
def encode(source: str, output: str, jobs: int | None, **given: Any) -> None:
    """Encode a clip.

    INPUT is any video file, raw .yuv, a .cfg file of VTM or VVenC, images such as f%04d.png, or - for Y4M on
    standard input.

    \b
    Example:
      minivvc encode samples/plant.mp4 -o plant.mp4 --qp 27 --verify
    """
    from minivvc import api

    with progress_bar("frames") as progress:
        stats = api.encode(source, output, progress=progress, jobs="auto" if jobs is None else jobs, **given).stats
    lines = _summary(output, stats)
    if given["verify"]:
        lines.append("  verified: FFmpeg decodes every sample to the reconstruction")
    taken = any(map(is_standard_output, (output, given["recon"], given["stats"], given["trace"])))
    for line in lines:
        (tell if taken else say)(line)


def _summary(output: str, stats: dict[str, Any]) -> list[str]:
    psnr, mmvd, seconds, chosen = stats["psnr"], stats["mmvd"], stats["cpu_seconds"], stats["options"]
    modes = stats["modes"]
    qp = f"about QP {chosen['qp']}" if chosen["bitrate"] else f"QP {chosen['qp']}"
    return [
        f"{output}: {stats['frames']} frames of {stats['width']}x{stats['height']} at {stats['fps']} a second, "
        f"{qp}, preset {chosen['preset']}",
        f"  size    {stats['bytes']:,} bytes, {stats['kbps']:,.1f} kbit/s",
        f"  PSNR    {psnr['yuv']:.2f} dB (Y {psnr['y']:.2f}, U {psnr['u']:.2f}, V {psnr['v']:.2f})",
        f"  speed   {stats['frames'] / max(seconds, 1e-6):.1f} frames a second ({seconds:.2f} s of CPU)",
        "  modes   " + ", ".join(f"{kind} {modes[kind.lower()]:.1f} %" for kind in ("intra", "AMVP", "merge", "MMVD")),
        f"  skipped {stats['skipped']:.1f} % of the area: merge or MMVD, with no residual",
        f"  MMVD    {chosen['mmvd_strategy']}: {mmvd['evaluations']:,} evaluations in {mmvd['seconds']:.2f} s, "
        f"{mmvd['chosen']:,} CUs chosen",
    ]
