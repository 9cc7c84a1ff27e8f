"""How each batch system submits, lists and cancels jobs."""

from .base import Scheduler
from .lsf import Lsf
from .pbs import Pbs
from .sge import Sge
from .slurm import Slurm

SCHEDULERS: dict[str, type[Scheduler]] = {"slurm": Slurm, "pbs": Pbs, "sge": Sge, "lsf": Lsf}
