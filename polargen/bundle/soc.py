"""What a manifest says of NAME_soc."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from ..ports import Interface
from ..registers import Register, register_map
from ..soc_ports import shell_interface, soc_interface
from ..status import StatusLayout
from ..support.json_fields import Fields, require, typed
from .names import is_identifier

# These say how a bundle was made or how well it does, and not what its cores do.
_NO_IDENTITY = {"generator", "built_with", "command", "target", "clock_mhz", "throughput", "search"}
_NO_IDENTITY |= {"bound", "measured", "input_distribution", "max_rate", "undecided", "alternative"}
_NO_IDENTITY |= {"method", "budget", "channel", "estimate", "stands", "step_down", "step_up"}


@dataclass(frozen=True)
class SocSpec:
    module: str
    identity: int
    cores: Mapping[str, Interface]  # By role.
    status: StatusLayout

    @property
    def interface(self) -> Interface:
        return soc_interface(self.cores)

    @property
    def shell(self) -> Interface:
        return shell_interface(self.cores)

    @property
    def registers(self) -> list[Register]:
        return register_map(self.identity, self.cores, self.status)

    def to_json(self) -> Fields:
        registers = [register.to_json() for register in self.registers]
        return {"module": self.module, "identity": self.identity, "registers": registers}

    @classmethod
    def from_json(
        cls, fields: Fields, cores: Mapping[str, Interface], status: StatusLayout
    ) -> Self:
        require(is_identifier(fields["module"]) and bool(status), "soc.module")
        soc = cls(fields["module"], typed(fields, "identity", int), cores, status)
        require(0 <= soc.identity < 1 << 32 and soc.to_json() == fields, "soc.registers")
        return soc


def identity_of(manifest: Fields) -> int:
    """32 bits that tell a driver whether it was made for the cores that it finds."""

    def kept(value: object) -> object:
        if isinstance(value, dict):
            return {key: kept(value[key]) for key in value.keys() - _NO_IDENTITY}
        return list(map(kept, value)) if isinstance(value, list) else value

    digest = hashlib.sha256(json.dumps(kept(manifest), sort_keys=True).encode()).digest()
    return int.from_bytes(digest[:4])
