"""Preparation circuits beside mps-to-circuit and Qiskit's own StatePreparation."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from common import DATA, EXAMPLES, OUT, orthogonal, released, row, run_parts, timed
from mps_to_circuit import mps_to_circuit
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import StatePreparation
from sklearn.datasets import load_iris

import wfqc
from wfqc.circuits.block import block_of
from wfqc.circuits.device import Placement
from wfqc.circuits.prep.arrangement import plain_chain
from wfqc.devices.backends import device_for
from wfqc.devices.noise import distances_from_ideal, noisy_indices
from wfqc.emulators import aer
from wfqc.report import plots
from wfqc.tensor.mps import MPS

FULL_UNITARY = {2: 3, 4: 19, 8: 95, 16: 423}


def peer_circuit(state, bond):
    """mps-to-circuit's exact method on the state cut to that bond, with the usual qubit order."""
    chain = plain_chain(state).truncated(1e-14, bond)[0].normalised().left_canonical()
    circuit = mps_to_circuit([core.astype(complex) for core in chain.cores], shape="lpr")
    widths = [points.bit_length() - 1 for points in state.shape]
    wires = [sum(widths[:j]) + bit for j, n in enumerate(widths) for bit in reversed(range(n))]
    return QuantumCircuit(len(wires)).compose(circuit, wires)


def qiskit_circuit(state):
    circuit = QuantumCircuit(sum(points.bit_length() - 1 for points in state.shape))
    circuit.append(StatePreparation(state.to_dense().T.ravel(), normalize=True), circuit.qubits)
    return circuit


def measured(circuit, state):
    """The CX count at Qiskit's level 2, and the infidelity of those gates."""
    gates = transpile(circuit, basis_gates=["cx", "u"], optimization_level=2, seed_transpiler=0)
    output = aer.system_state(aer.final_chain(gates), [n.bit_length() - 1 for n in state.shape])
    return gates.count_ops().get("cx", 0), output.infidelity(state)


def qiskit_cell(state):
    if (size := np.prod(state.shape, dtype=float)) > 2**12:
        return f"needs about 2^{np.log2(size):.0f} CX; not run"
    try:
        return "{} at {:.1e}".format(*measured(qiskit_circuit(state), state))
    except Exception as error:
        return f"fails: {type(error).__name__}"


def ours(state, **options):
    compiled, seconds = timed(wfqc.compile_prep, state, **options)
    return (
        f"{compiled.counts['two_qubit']} at {compiled.errors['synthesis'].value:.1e}",
        f"{seconds:.0f} s",
    )


def peer_on_fez(circuit):
    target = device_for("fake_fez", 1).target
    tries = [
        transpile(circuit, target=target, optimization_level=3, seed_transpiler=s) for s in range(3)
    ]
    return min(tries, key=lambda routed: routed.count_ops()["cz"])


def as_placed(routed, like):
    """A peer's routed circuit, for the same state and device as one of ours."""
    gate, ends = block_of(routed, "peer"), routed.layout.final_index_layout()
    used = sorted({qubit for _, qubits in gate.parts() for qubit in qubits} | set(ends))
    registers = tuple(tuple(ends[qubit] for qubit in own) for own in like.grid.registers)
    placement = Placement(like.device.device, (), tuple(used))
    return replace(like, gate=gate, registers=registers, device=placement)


def stored_state():
    """data/state-8d.npz: CX at infidelity, and two-qubit gates on fake_fez"""
    state = wfqc.load(DATA / "state-8d.npz").normalised()
    row("wfqc", *ours(state), "on fez", *ours(state, infidelity=1e-3, backend="fake_fez"))
    for bond in (4, 6):
        gates, error = measured(circuit := peer_circuit(state, bond), state)
        row(
            f"mps-to-circuit, bond {bond}",
            f"{gates} at {error:.1e}",
            "on fez",
            peer_on_fez(circuit).count_ops()["cz"],
        )
        row("wfqc at that infidelity on fez", *ours(state, infidelity=error, backend="fake_fez"))
    row("Qiskit", qiskit_cell(state))
    for limit in (80, 100, 150):
        row(f"--max-two-qubit {limit}", *ours(state, max_two_qubit=limit))


def random_states():
    """12 qubits at 1e-6: bond, kind, wfqc, one full unitary a site, mps-to-circuit, Qiskit"""
    rng = np.random.default_rng(0)
    for bond in (4, 8, 16):
        for kind, imaginary in (("real", 0), ("complex", 1j)):
            sizes = [(min(bond, 2**k, 2 ** (12 - k))) for k in range(13)]
            shapes = [(sizes[k], 2, sizes[k + 1]) for k in range(12)]
            state = MPS(
                tuple(rng.normal(size=s) + imaginary * rng.normal(size=s) for s in shapes)
            ).normalised()
            full = sum(FULL_UNITARY[size] for size in sizes[1 : 13 - bond.bit_length() + 1])
            peer = "{} at {:.0e}".format(*measured(peer_circuit(state, bond), state))
            row(bond, kind, *ours(state, infidelity=1e-6), full, peer, qiskit_cell(state))


def penguins():
    """columns, wfqc at 1e-3, mps-to-circuit at the least bond within 1e-3, Qiskit"""
    columns = ["bill_length_mm", "flipper_length_mm"]
    state = wfqc.evolve(wfqc.load(EXAMPLES / "penguins.toml", columns=columns), bond=32).mps
    bond = next(b for b in range(2, 129) if plain_chain(state).truncated(0, b)[1] <= 1e-3)
    peer = "{} at {:.1e}".format(*measured(peer_circuit(state, bond), state))
    row(len(state.cores), *ours(state), f"bond {bond}: {peer}", qiskit_cell(state))


def noise():
    """the 2-D mixture on fake_fez, 50,000 shots: two-qubit gates, Hellinger fidelity"""
    state = wfqc.evolve(orthogonal(2))
    entries = {"wfqc": (compiled := wfqc.compile_prep(state, backend="fake_fez"))}
    peers = {f"mps-to-circuit, bond {b}": peer_circuit(state.mps, b) for b in (2, 4, 8)}
    for name, circuit in (peers | {"Qiskit": qiskit_circuit(state.mps)}).items():
        try:
            routed = peer_on_fez(circuit)
        except Exception as error:
            row(name, f"fails: {type(error).__name__}")
            continue
        entries[name] = as_placed(routed, compiled)
    figure, panels = plots.panels(len(entries), len(entries), 2.4, 2.6)
    for panel, (name, entry) in zip(panels, entries.items(), strict=True):
        shots = 50_000 if entry.qubits_in_use <= 12 else 5000
        indices = noisy_indices(entry, shots, np.random.default_rng(0))
        fidelity = distances_from_ideal(indices, state.mps)["hellinger_fidelity"].value
        row(name, entry.counts["two_qubit"], f"{fidelity:.3f}", shots)
        plots.draw_pair(panel, state.grid.axes, np.histogram2d(*indices.T, np.arange(33))[0])
        panel.set_title(
            f"{name}\n{entry.counts['two_qubit']} CZ, fidelity {fidelity:.2f}", fontsize=9
        )
    (Path(__file__).parent.parent / "docs/noise.png").write_bytes(plots.png_bytes(figure))


def coarse_fidelity(placed, state, shots):
    """Hellinger's, over the top two bits of each axis, with its bootstrap standard error."""
    rng = np.random.default_rng(0)
    indices = noisy_indices(placed, shots, rng)
    halves = [size for points in state.shape for size in (4, points // 4)]
    ideal = (state.to_dense() ** 2).reshape(halves).sum(axis=tuple(range(1, len(halves), 2)))
    cells = np.ravel_multi_index(tuple((4 * indices // state.shape).T), ideal.shape)
    shares = np.bincount(cells, minlength=ideal.size) / shots
    resampled = rng.multinomial(shots, shares, 200) / shots
    fidelity, *others = np.sqrt(np.vstack([shares, resampled]) * ideal.ravel()).sum(axis=1) ** 2
    return f"{fidelity:.3f} +- {np.std(others):.3f}"


def larger_under_noise():
    """on fake_fez, 8,000 shots: two-qubit gates, their depth, and coarse Hellinger fidelity"""
    iris = wfqc.evolve(load_iris().data, frame="latent", method="cross")
    for title, state in {
        "3-D mixture": wfqc.evolve(orthogonal(3)).mps,
        "latent iris": iris.own,
    }.items():
        entries = {"wfqc": (compiled := wfqc.compile_prep(state, backend="fake_fez"))}
        # The first release has no latent frame, so it gets the same cores as the others.
        path = OUT.resolve() / "under-noise"
        path.mkdir(parents=True, exist_ok=True)
        np.savez(path / "cores.npz", **{f"core_{j}": core for j, core in enumerate(state.cores)})
        program = f"wfqc.compile_prep({str(path / 'cores.npz')!r}, backend='fake_fez')"
        released(f"wfqc.save({program}, {str(path / 'released.qasm')!r}); print('saved')", 600)
        entries["first release"] = wfqc.load(path / "released.qasm")
        routed = peer_on_fez(peer_circuit(state, 2))
        entries["mps-to-circuit, bond 2"] = as_placed(routed, compiled)
        for name, entry in entries.items():
            depth = entry.circuit.depth(lambda step: len(step.qubits) == 2)
            fidelity = coarse_fidelity(entry, state, 8000)
            row(title, name, entry.counts["two_qubit"], depth, fidelity)


if __name__ == "__main__":
    run_parts(
        noise=noise,
        larger_under_noise=larger_under_noise,
        stored_state=stored_state,
        random_states=random_states,
        penguins=penguins,
    )
