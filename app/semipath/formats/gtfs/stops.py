"""stops.txt. Stops and stations are nodes; entrances, generic nodes and boarding areas are not."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow.compute as pc

from semipath.arrays import Floats, Mask, Offsets
from semipath.formats.gtfs.feed import Records

_STATION = 1


@dataclass(frozen=True)
class Stops:
    """By row. `parent` is a stop's station or -1; `stands_for` is the node that a row is in."""

    records: Records
    lat: Floats
    lon: Floats
    boardable: Mask
    station: Mask
    parent: Offsets
    stands_for: Offsets

    @classmethod
    def read(cls, records: Records, served: Offsets) -> Self:
        """A place where a trip calls is a stop, whatever its location_type says."""
        kind = np.nan_to_num(records.numbers("location_type", most=4))
        boardable = kind == 0
        boardable[served] = True
        station = (kind == _STATION) & ~boardable
        lat, lon = records.numbers("stop_lat", -90, 90), records.numbers("stop_lon", -180, 180)
        # Feeds write 0,0 for a place that they do not know.
        unknown = (lat == 0) & (lon == 0)
        lat[unknown] = lon[unknown] = np.nan
        # Feeds cut from larger ones name stations that they no longer have.
        parent = (
            pc.index_in(records.texts("parent_station"), records.texts("stop_id")).fill_null(-1).to_numpy()
        )
        is_node = boardable | station
        parent = np.where(is_node[parent], parent, -1).astype(np.int64)
        stands_for = np.where(is_node | (parent < 0), np.arange(len(records)), parent)
        return cls(records, lat, lon, boardable, station, parent, stands_for)
