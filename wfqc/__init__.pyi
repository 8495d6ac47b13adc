from .api.checking import emulate as emulate
from .api.checking import estimate as estimate
from .api.compiling import compile_prep as compile_prep
from .api.running import run as run
from .api.saving import save as save
from .api.sources import load as load
from .api.states import evolve as evolve
from .api.states import sample as sample
from .circuits.compiled import CompiledCircuit as CompiledCircuit
from .simulate.state import State as State
from .support.errors import InputError as InputError
from .support.errors import Notice as Notice

__version__: str
