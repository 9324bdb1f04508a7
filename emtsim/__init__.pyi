from .analysis.compare import Comparison, Deviation, compare
from .analysis.equivalent import Equivalent, equivalent
from .analysis.phasor import scan
from .analysis.power_flow import BusFlow, PowerFlow, power_flow
from .analysis.results import Phasors, Waveforms
from .analysis.simulate import check_step, simulate
from .analysis.study import Statistics, Study
from .circuit.circuit import Circuit
from .circuit.component import Component
from .circuit.components.behavioural import BehaviouralSource
from .circuit.components.block import RationalBlock
from .circuit.components.controller import Controller
from .circuit.components.diode import Diode
from .circuit.components.lightning import DoubleExponential, Heidler, Impulse, RingWave
from .circuit.components.lines.line import Line, LosslessLine
from .circuit.components.load import Load
from .circuit.components.lumped import Capacitor, Coupling, Inductor, Resistor
from .circuit.components.machines.generator import Generator
from .circuit.components.machines.motor import Motor
from .circuit.components.machines.regulators import Exciter, Governor
from .circuit.components.multiphase import CoupledBranch, ThreePhaseSource, from_sequence
from .circuit.components.nonlinear import Arrester, SaturableReactor
from .circuit.components.sources import CCCS, CCVS, VCCS, VCVS, CurrentSource, VoltageSource
from .circuit.components.switching import Breaker, CurrentSwitch, SparkGap, VoltageSwitch
from .circuit.components.transformer import Transformer
from .circuit.components.valves import IdealDiode, Igbt, Thyristor
from .circuit.components.waveforms import Exponential, PiecewiseLinear, Pulse, Sine
from .circuit.settings import AcSweep, Transient
from .circuit.signals.measurement import Crossing, Measurement
from .fitting.fit import fit
from .fitting.passivity.assessment import PassivityReport, Violation, check_passivity
from .fitting.passivity.enforcement import enforce_passivity
from .fitting.reduction.reduce import reduce
from .formats.geometry import read_geometry
from .formats.grids.netlist import convert_matpower
from .formats.io import read_model, read_response, read_result, write
from .lines.constants import LineConstants, line_constants
from .lines.geometry import Geometry
from .lines.parts import Cable, Layer, Wire
from .lines.tabulated import LineTable
from .netlist.reader import read_netlist
from .plots.plot import plot
from .rational.delayed import DelayedModel
from .rational.models import Model, PoleResidueModel, StateSpaceModel
from .rational.response import FrequencyResponse
from .studies.run import run
from .studies.summary import Extremes, Summary
from .studies.sweep import sweep
from .support.errors import EmtsimError, EmtsimWarning, InputError, SimulationError

__version__: str

__all__ = [
    "CCCS",
    "CCVS",
    "VCCS",
    "VCVS",
    "AcSweep",
    "Arrester",
    "BehaviouralSource",
    "Breaker",
    "BusFlow",
    "Cable",
    "Capacitor",
    "Circuit",
    "Comparison",
    "Component",
    "Controller",
    "CoupledBranch",
    "Coupling",
    "Crossing",
    "CurrentSource",
    "CurrentSwitch",
    "DelayedModel",
    "Deviation",
    "Diode",
    "DoubleExponential",
    "EmtsimError",
    "EmtsimWarning",
    "Equivalent",
    "Exciter",
    "Exponential",
    "Extremes",
    "FrequencyResponse",
    "Generator",
    "Geometry",
    "Governor",
    "Heidler",
    "IdealDiode",
    "Igbt",
    "Impulse",
    "Inductor",
    "InputError",
    "Layer",
    "Line",
    "LineConstants",
    "LineTable",
    "Load",
    "LosslessLine",
    "Measurement",
    "Model",
    "Motor",
    "PassivityReport",
    "Phasors",
    "PiecewiseLinear",
    "PoleResidueModel",
    "PowerFlow",
    "Pulse",
    "RationalBlock",
    "Resistor",
    "RingWave",
    "SaturableReactor",
    "SimulationError",
    "Sine",
    "SparkGap",
    "StateSpaceModel",
    "Statistics",
    "Study",
    "Summary",
    "ThreePhaseSource",
    "Thyristor",
    "Transformer",
    "Transient",
    "Violation",
    "VoltageSource",
    "VoltageSwitch",
    "Waveforms",
    "Wire",
    "check_passivity",
    "check_step",
    "compare",
    "convert_matpower",
    "enforce_passivity",
    "equivalent",
    "fit",
    "from_sequence",
    "line_constants",
    "plot",
    "power_flow",
    "read_geometry",
    "read_model",
    "read_netlist",
    "read_response",
    "read_result",
    "reduce",
    "run",
    "scan",
    "simulate",
    "sweep",
    "write",
]
