"""One episode of several policies, side by side, as a GIF."""

import io
from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.font_manager import findfont
from PIL import Image, ImageDraw, ImageFont

from qoe_gym.envs.registry import Entry
from qoe_gym.envs.rendering import RENDER_FPS, Renderer
from qoe_gym.evaluation import time_limits
from qoe_gym.evaluation.paired import seed_range
from qoe_gym.evaluation.progress import progress_bar
from qoe_gym.evaluation.rollout import Player, play
from qoe_gym.evaluation.tables import one_line
from qoe_gym.options.config import SlotConfig

MAX_FRAMES = 1000
MAX_POLICIES = 4
_CAPTION_PIXELS = 30


def animate(entry: Entry, players: Mapping[str, Player], seed: int, most_frames: int) -> bytes:
    """Frames are spread evenly and end with the last step; a finished episode stays in view."""
    (seed,) = seed_range(seed, 1)
    if not 1 <= most_frames <= MAX_FRAMES:
        raise ValueError(f"frames must be from 1 to {MAX_FRAMES:,}, got {most_frames}")
    if len(players) > MAX_POLICIES:
        raise ValueError(f"at most {MAX_POLICIES} policies fit side by side, got {len(players)}")
    lengths = [_episode_length(entry, player, seed) for player in players.values()]
    n_frames = min(most_frames, max(lengths))
    steps = [max(lengths) * (frame + 1) // n_frames for frame in range(n_frames)]
    columns = [
        _pictures(entry, label, player, seed, [min(step, length) for step in steps])
        for (label, player), length in zip(players.items(), lengths, strict=True)
    ]
    rows = progress_bar(zip(*columns, strict=True), desc=entry.name, total=n_frames, unit="frame")
    first, *others = (
        Image.fromarray(np.hstack(row)).quantize(dither=Image.Dither.NONE) for row in rows
    )
    buffer = io.BytesIO()
    first.save(
        buffer, "GIF", save_all=True, append_images=others, duration=1000 // RENDER_FPS, loop=0
    )
    return buffer.getvalue()


def _episode_length(entry: Entry, player: Player, seed: int) -> int:
    simulator = entry.build(player.options)
    if isinstance(simulator.config, SlotConfig):
        return simulator.config.episode_length
    return sum(1 for _ in play(simulator, player, [seed]))


def _pictures(
    entry: Entry, label: str, player: Player, seed: int, steps: list[int]
) -> Iterator[Image.Image]:
    """The view after each of `steps`, under the policy's name and its score so far."""
    simulator, renderer = entry.build(player.options), Renderer(entry, "rgb_array")
    font = ImageFont.truetype(str(findfont("DejaVu Sans")), 16)
    notes = [f"imitated {player.imitated}"] if player.imitated else []
    notes += [f"as {player.played_as}"] if player.played_as else []
    total, episode = 0.0, play(simulator, player, [seed])
    for count in range(1, steps[-1] + 1):
        with time_limits.counting_hits() as hits:  # Other policies play between these steps.
            step, _ = next(episode)
        if hits.count and time_limits.NOTE not in notes:
            notes.append(time_limits.NOTE)
        total += step.score[0]
        if count not in steps:
            continue
        view = Image.fromarray(np.asarray(renderer.render(simulator, 0)))
        picture = Image.new("RGB", (view.width, view.height + _CAPTION_PIXELS), "white")
        picture.paste(view, (0, _CAPTION_PIXELS))
        caption = one_line(label[-40:] + (f" ({', '.join(notes)})" if notes else ""))
        if simulator.episode_score == "mean":  # A session's view shows its QoE itself.
            caption += f": score so far {total / count:.2f}"
        middle = (view.width / 2, _CAPTION_PIXELS / 2)
        ImageDraw.Draw(picture).text(middle, caption, "black", font, anchor="mm")
        yield from [picture] * steps.count(count)
