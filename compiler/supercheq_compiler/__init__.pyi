from .compiled import CompiledCircuit as CompiledCircuit
from .decoupling import decouple_idle_qubits as decouple_idle_qubits
from .passes.decomposition import decompose_multi_controlled_z as decompose_multi_controlled_z
from .passes.decomposition import decompose_to_two_qubit_gates as decompose_to_two_qubit_gates
from .passes.swap_network import insert_swap_network as insert_swap_network
from .passes.two_qubit_blocks import merge_two_qubit_blocks as merge_two_qubit_blocks
from .passes.two_qubit_blocks import simplify_from_zero_state as simplify_from_zero_state
from .pipeline import compile_circuit as compile_circuit
from .pipeline import compile_parties as compile_parties
from .qasm import to_qasm as to_qasm
from .readout import Readout as Readout
from .routing.device_routing import SwapRouter as SwapRouter
from .synthesis.stabilizer.peeling import peel_stabilizer_state as peel_stabilizer_state
from .targets.heavy_hex.gateset import HeavyHexTargetGateset as HeavyHexTargetGateset
from .targets.neutral_atom.gateset import SqaleTargetGateset as SqaleTargetGateset
from .targets.neutral_atom.global_rotations import (
    convert_to_global_rotations as convert_to_global_rotations,
)
from .targets.neutral_atom.scheduling import schedule_rotation_layers as schedule_rotation_layers
from .targets.spin.gateset import DiraqTargetGateset as DiraqTargetGateset
from .targets.spin.parity_readout import measure_through_parity as measure_through_parity
from .targets.spin.parity_readout import parity_decoder as parity_decoder
from .targets.spin.sqrt_x import convert_to_sqrt_x as convert_to_sqrt_x
