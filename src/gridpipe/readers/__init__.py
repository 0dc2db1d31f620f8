"""Open spikes and positions in any supported format, as one `Recording`."""

from gridpipe.readers._parts import Positions, Recording, Spikes
from gridpipe.readers._session import read_positions, read_recording, read_spikes

__all__ = ["Positions", "Recording", "Spikes", "read_positions", "read_recording", "read_spikes"]
