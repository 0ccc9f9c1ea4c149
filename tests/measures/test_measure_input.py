"""What the measures accept, what they reject, and how they compare with QuTiP and Qiskit."""

import functools

import numpy as np
import pytest
import qutip

import fastpurity as fp
from checks import assert_close
from fastpurity import measures
from hosts import quantum_info

BELL = fp.families.bell(2)


def test_agreement_with_qutip():
    arrays = fp.random_states(6, 0.7, 5, rng=1)
    states = [qutip.Qobj(rho, dims=[[2, 3], [2, 3]]) for rho in arrays]
    assert_close(measures.entropy(states, np.e), list(map(qutip.entropy_vn, states)))
    assert_close(measures.negativity(states), [qutip.negativity(s, 0) for s in states], 1e-7)
    assert_close(measures.mutual_information(states[0]), qutip.entropy_mutual(states[0], 0, 1, 2))
    assert_close(measures.partial_trace(states[0], None, 1), states[0].ptrace(1).full())
    transposed = qutip.partial_transpose(states[0], [0, 1]).full()
    assert_close(measures.partial_transpose(states[0], None, 1), transposed)
    pairs = [qutip.Qobj(rho, dims=[[2, 2], [2, 2]]) for rho in fp.random_states(4, 0.8, 5, rng=1)]
    assert_close(measures.concurrence(pairs), list(map(qutip.concurrence, pairs)), 1e-7)


def test_agreement_with_qiskit_whose_dims_run_right_to_left():
    array = fp.random_states(6, 0.7, rng=1)
    state = quantum_info.DensityMatrix(array, dims=(3, 2))
    assert measures.negativity(state) == measures.negativity(array, (2, 3))
    assert_close(measures.negativity(state), quantum_info.negativity(state, [0]))
    assert_close(measures.entropy(state), quantum_info.entropy(state))
    assert_close(measures.mutual_information(state), quantum_info.mutual_information(state))
    assert_close(
        measures.partial_trace(state, None, 0), quantum_info.partial_trace(state, [0]).data
    )
    pairs = [quantum_info.DensityMatrix(rho) for rho in fp.random_states(4, 0.8, 5, rng=1)]
    assert_close(measures.concurrence(pairs), list(map(quantum_info.concurrence, pairs)), 1e-7)


def test_a_ket_is_its_projector_or_an_error():
    ket = np.array([1, 0, 0, 1j]) / np.sqrt(2)
    for wrapped in qutip.Qobj(ket), quantum_info.Statevector(ket):
        assert_close(measures.concurrence(wrapped), 1)
    for bare in ket, ket[:, None]:
        with pytest.raises(ValueError, match="for a ket"):
            measures.concurrence(bare)


@pytest.mark.parametrize("name", ["entropy", "negativity", "concurrence", "discord", "delta_le"])
@pytest.mark.parametrize("rank", [1, 2, 4])
def test_rounded_states_are_accepted(name, rank):
    measure, rho = getattr(measures, name), fp.random_states(4, None, 300, rank=rank, rng=1)
    for rounded in rho.round(8), rho.astype(np.complex64):
        # Concurrence takes roots of eigenvalues, so at low rank it has only half of the digits.
        assert_close(measure(rounded), measure(rho), 1e-3 if name == "concurrence" else 1e-5)


@pytest.mark.parametrize("dim", [64, 256])
def test_large_rounded_states_are_accepted(dim):
    rho = fp.random_states(dim, 1, rng=1)
    assert_close(
        [measures.purity(rho.round(8)), measures.purity(rho.astype(np.complex64))], 1, 1e-6
    )


def test_a_bra_is_its_ket():
    ket = qutip.Qobj(fp.random_kets(6, rng=1), dims=[[2, 3], [1]])
    assert np.array_equal(
        measures.partial_trace(ket.dag(), None, 1), measures.partial_trace(ket, None, 1)
    )


@pytest.mark.parametrize("modes", [2, 3, 11])
def test_dims_that_multiply_to_more_than_the_size_are_refused(modes):
    """QuTiP's spaces with a limit on the excitations state the dims of the whole space."""
    first, second = (qutip.enr_fock([2] * modes, 1, np.eye(modes, dtype=int)[k]) for k in (0, 1))
    pair = (first + second).unit()
    for call in measures.negativity, measures.is_ppt, measures.concurrence, measures.discord:
        with pytest.raises(ValueError, match=r"own dims must be|two qubits"):
            call(pair)
    assert measures.entropy(pair) == 0


def test_an_object_of_one_subsystem_stays_whole_unless_a_bipartition_is_needed():
    whole = qutip.Qobj(fp.random_states(4, rng=1))
    assert_close(measures.partial_trace(whole, None, 0), whole.ptrace(0).full())
    assert_close(measures.partial_transpose(whole, None, 0), whole.full().T)
    assert measures.negativity(whole) == measures.negativity(whole.full(), (2, 2))


def test_a_partial_transpose_can_be_undone():
    turned = measures.partial_transpose(BELL, (2, 2), 0)
    assert np.array_equal(measures.partial_transpose(turned, (2, 2), 0), BELL)
    assert_close(measures.partial_trace(turned, (2, 2), 0), np.eye(2) / 2)


def test_qiskits_subsystem_0_is_our_last():
    state = quantum_info.DensityMatrix(fp.random_states(8, 0.5, rng=1))
    assert_close(measures.negativity(state, subsystem=0), quantum_info.negativity(state, [2]))
    assert_close(measures.negativity(state, subsystem=2), quantum_info.negativity(state, [0]))


def test_masked_entries_are_refused():
    batch = np.ma.array([BELL, BELL])
    assert_close(measures.concurrence(batch), 1)
    batch[1] = np.ma.masked
    for given in batch, list(batch):
        with pytest.raises(ValueError, match="masked"):
            measures.concurrence(given)


def test_cpu_tensors():
    torch = pytest.importorskip("torch")
    rho = fp.random_states(4, 0.8, 3, rng=1)
    tensor = torch.tensor(rho.conj(), requires_grad=True).conj()
    for given in tensor, list(tensor):
        assert np.array_equal(measures.pauli_vector(given), measures.pauli_vector(rho))


def test_any_layout():
    rho = fp.random_states(4, 0.8, (3, 5), rng=1)
    expected = measures.negativity(rho)
    for given in rho.tolist(), np.asfortranarray(rho), rho.astype(">c16"), list(rho):
        assert np.array_equal(measures.negativity(given), expected)
    assert np.array_equal(measures.negativity(rho[::2, ::-1]), expected[::2, ::-1])


@pytest.mark.parametrize("padding", [0, 96])
@pytest.mark.parametrize(
    ("matrix", "reason"),
    [
        (2 * BELL, "trace is 2"),
        (np.diag([1.2, -0.2, 0, 0]), "negative eigenvalue -0.2"),
        (fp.measures.partial_transpose(BELL, (2, 2), 0), "negative eigenvalue -0.5"),
        (np.diag([1.00001, 0, 0, -1e-5]), "negative eigenvalue"),
        (BELL + np.eye(4, k=1) / 100, "not Hermitian"),
        (BELL + np.diag([0.1j, -0.1j, 0, 0]), "not Hermitian"),
        (BELL + np.diag([np.nan], 3), "NaN"),
        (BELL + np.diag([np.inf, 0, 0, 0]), "infinite"),
    ],
)
def test_a_non_state_is_refused_with_its_index(matrix, reason, padding):
    count = 30 if padding else 20_000
    batch = np.array([np.pad(BELL, (0, padding))] * count)
    batch[[count - 9, count - 2]] = np.pad(matrix, (0, padding))
    with pytest.raises(
        ValueError, match=rf"index \(1, {count // 2 - 9}\) is not a state.*{reason}"
    ):
        measures.entropy(batch.reshape(2, -1, *batch.shape[1:]))


def test_check_false_skips_validation():
    assert_close(measures.purity(2 * BELL, check=False), 4)


@pytest.mark.parametrize("name", ["entropy", "negativity", "concurrence", "discord"])
def test_unchecked_nan_stays_in_its_own_row(name):
    found = getattr(measures, name)([BELL, BELL * np.nan, BELL], check=False)
    assert np.isnan(found).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: measures.partial_transpose(BELL, (2, 2), 5), "one of 2 subsystems.* not 5"),
        (lambda: measures.partial_trace(BELL, (2, 2), [0, 0]), "twice"),
        (lambda: measures.negativity(BELL, (2, 3)), "product is 4"),
        (lambda: measures.negativity(np.eye(6) / 6), "dims must be given"),
        (lambda: measures.concurrence(np.eye(6) / 6), "two qubits"),
        (lambda: measures.entropy(BELL, base=1), "base"),
        (lambda: measures.renyi_entropy(BELL, -1), "order"),
        (lambda: measures.purity([BELL, np.eye(2) / 2]), "rectangular"),
        (lambda: measures.purity([qutip.Qobj(BELL), quantum_info.DensityMatrix(BELL)]), "dims"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize("library", ["QuTiP", "Qiskit"])
def test_an_operators_own_dims_must_fit_the_states(library):
    def operator(matrix, *dims):
        if library == "QuTiP":
            return qutip.Qobj(matrix, dims=[list(dims)] * 2)
        return quantum_info.Operator(matrix, dims[::-1], dims[::-1])

    sampler, shift = fp.Sampler((2, 3), 0.5, rng=1), np.roll(np.eye(6), 1, axis=0)
    rho, energy = qutip.Qobj(sampler[0], dims=[[2, 3]] * 2), np.diag(np.arange(6))

    def estimated(measure, **given):
        return fp.estimate(functools.partial(measure, **given), sampler, 1).mean

    calls = (
        lambda *dims: measures.expectation(rho, operator(energy, *dims)),
        lambda *dims: measures.apply_channel(rho, [operator(shift, *dims)]),
        lambda *dims: measures.apply_channel(sampler[0], [operator(shift, *dims)], (2, 3)),
        lambda *dims: estimated(measures.expectation, operators=operator(energy, *dims)),
        lambda *dims: estimated(measures.fidelity, sigma=operator(energy / 15, *dims)),
    )
    for call in calls:
        assert np.array_equal(call(2, 3), call(6))
        with pytest.raises(ValueError, match=r"same dims, not \(2, 3\) and \(3, 2\)"):
            call(3, 2)
    swapped = measures.apply_channel(rho, [operator(shift, 3, 2)], subsystem=(1, 0))
    assert np.array_equal(swapped, measures.apply_channel(rho, [shift], subsystem=(1, 0)))
    assert measures.expectation(np.eye(16) / 16, operator(np.eye(16), 2, 8)) == 1
    measures.apply_channel(np.eye(16) / 16, [operator(np.eye(16), 2, 8)])


def test_qiskits_kraus():
    channel = quantum_info.Kraus(list(fp.random_channels(2, rng=1)))
    state = quantum_info.DensityMatrix(fp.random_states(6, rng=1), dims=(3, 2))
    assert_close(
        measures.apply_channel(state, channel, subsystem=0), state.evolve(channel, [1]).data
    )
    with pytest.raises(ValueError, match="completely positive"):
        measures.apply_channel(np.eye(2) / 2, quantum_info.Kraus(([np.eye(2)], [-np.eye(2)])))
