"""The frame at any time, for a time slider."""

from gpuflow.video.clip import Clip, Decoder
from gpuflow.video.images import Image, at_most, resized

_LONGEST_SIDE = 1920
_READ_ON_SECONDS = 2.0
"""Up to here, decoding on is quicker than seeking."""


class Playhead:
    """Use it from one thread."""

    def __init__(self, clip: Clip) -> None:
        self._clip, self._decoder = clip, Decoder(clip)
        self._slack = 0.25 / clip.rate
        self._shown: Image | None = None
        self._since = 0.0
        """`_shown` serves from then up to the decoder's moment."""

    def frame_at(self, seconds: float) -> Image | None:
        """The first frame from that time on. None past the end."""
        moment, earliest = self._decoder.moment, seconds - self._slack
        if self._shown is not None and moment is not None and self._since <= earliest <= moment.seconds:
            return self._shown
        reached = 0 if moment is None else moment.seconds
        is_far = earliest > reached + _READ_ON_SECONDS and self._clip.stated_frames is not None
        is_behind = moment is not None and (earliest < reached or self._shown is None)
        if (is_far or is_behind) and not self._decoder.jump(seconds):
            self._decoder = Decoder(self._clip)
        moment, self._since, self._shown = self._decoder.moment or self._decoder.advance(), earliest, None
        while moment is not None and moment.seconds < earliest:
            moment = self._decoder.advance()
        if moment is not None:
            self._shown = resized(self._decoder.image(), at_most(self._clip.size, _LONGEST_SIDE))
        return self._shown
