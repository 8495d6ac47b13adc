from .api.checking import emulate as emulate
from .api.checking import estimate as estimate
from .api.comparing import compare as compare
from .api.comparing import sample_ode as sample_ode
from .api.comparing import trace as trace
from .api.compiling import compile_flow as compile_flow
from .api.compiling import compile_kinetic as compile_kinetic
from .api.compiling import compile_oracle as compile_oracle
from .api.compiling import compile_prep as compile_prep
from .api.running import run as run
from .api.saving import save as save
from .api.sources import load as load
from .api.states import evolve as evolve
from .api.states import sample as sample
from .api.sweeping import sweep as sweep
from .api.training import function_potential as function_potential
from .api.training import train as train
from .circuits.compiled import CompiledCircuit as CompiledCircuit
from .simulate.state import State as State
from .support.errors import InputError as InputError
from .support.errors import Notice as Notice

__version__: str
