"""From a file, a pipe or arrays to the frames that the encoder codes.

Start with `clip.py`, which opens any input as the `options` say. It reads arrays and images itself, and the rest with
`raw`, `y4m` or `containers`. Each gives the same record, from `decoded`, and `convert` turns its frames into 4:2:0.

Only files that FFmpeg decodes need the rest. `decoding` and `damage` find their broken pictures, `side_data` names what
rides inside the video, and `passthrough` and `packets` time the audio and the subtitles.
"""
