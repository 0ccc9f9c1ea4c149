"""Reading other programs' files. The files in data/inputs are made up, and most hold RHO."""

import gzip
import io
import tracemalloc
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import fastpurity as fp
from checks import DATA, assert_close
from fastpurity.reading import _stacks
from fastpurity.reading._readers import lazy_arrays
from fastpurity.reading._readers.text import decoding

INPUTS = DATA / "inputs"
UPPER = np.zeros((4, 4), complex)
UPPER[np.triu_indices(4, 1)] = (
    0.012 + 0.031j,
    -0.0205 + 0.004j,
    0.331 - 0.182j,
    0.0003,
    0.015 + 0.0095j,
    -0.011 - 0.026j,
)
RHO = UPPER + UPPER.conj().T + np.diag([0.463, 0.041, 0.052, 0.444])
BATCH, STATES = np.array([RHO, RHO.conj(), np.eye(4) / 4]), fp.random_states(4, 0.7, 24, rng=1)
SINGLES = (
    "writematrix.csv matlab-window.txt spreadsheet-de.csv mathematica.m savetxt.txt numpy-print.txt"
)


@pytest.mark.parametrize(
    "name", [*SINGLES.split(), "stack-last.mat", "stack-first.mat", "group.h5"]
)
def test_each_file_gives_exactly_its_matrix(name, run):
    Path("nameless").write_bytes((INPUTS / name).read_bytes())
    assert np.array_equal(fp.read_states("nameless"), RHO if name in SINGLES else BATCH)
    values = np.loadtxt(run("measure nameless purity concurrence").splitlines()[1:2], delimiter=",")
    assert_close(values, [0.70656718, 0.6677255], 5e-8)


def test_two_candidates_are_listed_and_a_name_chooses(run):
    path = INPUTS / "two-batches.npz"
    assert "target (3, 4, 4), estimate (3, 4, 4); choose" in run(
        f"measure '{path}' purity", fails=True
    )
    with np.load(path) as both:
        for name in both:
            assert np.array_equal(fp.read_states(path, name), both[name])
    assert "has no 'other'" in run(f"measure '{path}' purity --name other", fails=True)
    assert np.array_equal(fp.read_states(INPUTS / "group.h5", "/run1/rho"), BATCH)


def matlab_73(path, array):
    with h5py.File(path, "w", userblock_size=512) as file:
        records = np.rec.fromarrays([array.real.T, array.imag.T], names="real, imag")
        stored = file.create_dataset("rho", data=records if array.imag.any() else array.real.T)
        stored.attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def hdf5(path, array, **options):
    with h5py.File(path, "w") as file:
        file.create_dataset("a/b/rho", data=array, **options)


def numpy_file(save):
    def write(path, array):
        with path.open("wb") as file:
            save(file, array)

    return write


WRITERS = {
    "npy": numpy_file(np.save),
    "npz": numpy_file(np.savez_compressed),
    "mat": lambda path, array: savemat(path, {"rho": array, "n": 3}, False, do_compression=True),
    "7.3": matlab_73,
    "hdf5": hdf5,
    "gzip": lambda path, array: hdf5(path, array, compression="gzip"),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("batch", [(), (3,), (4,), (2, 3), (4, 4)])
@pytest.mark.parametrize("last", [False, True])
@pytest.mark.parametrize("real", [False, True])
def test_every_binary_layout(writer, batch, last, real, run, monkeypatch):
    monkeypatch.setattr(lazy_arrays, "_BATCH_ENTRIES", 32)
    states = fp.random_states(4, None, batch, real=real, rng=1)
    WRITERS[writer](Path("x"), np.moveaxis(states, (-2, -1), (0, 1)) if last else states)
    assert np.array_equal(fp.read_states("x"), states)
    found = np.loadtxt(run("measure x entropy").splitlines()[1:])
    assert np.array_equal(np.ravel(found), np.ravel(fp.measures.entropy(states)))


def test_a_cube_that_reads_two_ways_names_the_option(tmp_path):
    savemat(path := tmp_path / "x.mat", {"rho": (cube := np.arange(8.0).reshape(2, 2, 2))})
    with pytest.raises(ValueError, match="pass `batch_axis`"):
        fp.read_states(path)
    assert np.array_equal(fp.read_states(path, batch_axis="first"), cube)
    assert np.array_equal(fp.read_states(path, batch_axis="last")[1], cube[:, :, 1])


def test_rows_of_kets(run):
    kets = fp.random_kets(16, 60, rng=1)
    np.save("x.npy", kets)
    np.savetxt("x.txt", kets)
    for name in "x.npy", "x.txt":
        assert "--kets" in run(f"measure {name} purity", fails=True)
        states = fp.read_states(name, kets=True)
        assert_close(states[:, 0, 1], kets[:, 0] * kets[:, 1].conj(), 1e-16)
        found = np.loadtxt(run(f"measure {name} --kets --dims 2x8 negativity").splitlines()[1:])
        assert_close(found, fp.measures.negativity(states, (2, 8)))


def test_dims_beside_the_states_are_used(run):
    states = fp.random_states(16, 0.5, 3, rng=1)
    savemat("x.mat", {"states": states, "dims": [2.0, 8.0]})
    found = np.loadtxt(run("measure x.mat negativity").splitlines()[1:])
    assert np.array_equal(found, fp.measures.negativity(states, (2, 8)))
    assert not run.notes


@pytest.mark.parametrize("kind", ["link", "soft link", "virtual", "external storage"])
def test_nothing_outside_an_hdf5_file_is_followed(kind, tmp_path):
    hdf5(other := tmp_path / "other.h5", STATES)
    STATES.tofile(raw := tmp_path / "raw")
    with h5py.File(tmp_path / "x.h5", "w") as file:
        if "link" in kind:
            file["far"] = h5py.ExternalLink(other, "a/b")
            file["rho"] = (
                h5py.SoftLink("far/rho") if "soft" in kind else h5py.ExternalLink(other, "a/b/rho")
            )
        elif kind == "virtual":
            layout = h5py.VirtualLayout(STATES.shape, complex)
            layout[:] = h5py.VirtualSource(other, "a/b/rho", STATES.shape)
            file.create_virtual_dataset("rho", layout)
        else:
            file.create_dataset("rho", STATES.shape, complex, external=[(raw, 0, STATES.nbytes)])
    for name in None, "rho", "far/rho":
        with pytest.raises(ValueError, match=r"not followed|stored in the file itself|has no 'far"):
            fp.read_states(tmp_path / "x.h5", name)


def test_a_pickle_in_an_archive_is_an_error(tmp_path):
    np.savez(tmp_path / "x.npz", rho=STATES.astype(object))
    with pytest.raises(ValueError, match="pickles are never loaded"):
        fp.read_states(tmp_path / "x.npz")


@pytest.mark.parametrize("writer", WRITERS)
def test_a_file_cut_anywhere_is_a_clear_error(writer, tmp_path):
    WRITERS[writer](path := tmp_path / "cut", STATES)
    data = path.read_bytes()
    for length in [0, 1, 7, 100, 129, *range(200, len(data) - 100, len(data) // 7)]:
        path.write_bytes(data[:length])
        with pytest.raises(ValueError, match="cut"):
            fp.read_states(path)


def test_input_past_a_limit_is_not_read(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "x.npz", "w") as archive, archive.open("rho.npy", "w") as file:
        header = {"descr": "<c16", "fortran_order": False, "shape": (10**9, 4, 4)}
        np.lib.format.write_array_header_1_0(file, header)
    hdf5(tmp_path / "x.h5", None, shape=(10**9, 4, 4), dtype=complex, compression="gzip")
    with (tmp_path / "x.txt").open("wb") as file:
        file.truncate(decoding.LARGEST_TEXT + 1)
    for name in "x.npz", "x.h5", "x.txt":
        with pytest.raises(ValueError, match="limit"):
            fp.read_states(tmp_path / name)
    (tmp_path / "x.gz").write_bytes(gzip.compress(b"1 0\n0 0\n" + b" " * 9999))
    assert fp.read_states(tmp_path / "x.gz").tolist() == [[1, 0], [0, 0]]
    monkeypatch.setattr(decoding, "LARGEST_TEXT", 999)
    with pytest.raises(ValueError, match="limit"):
        fp.read_states(tmp_path / "x.gz")


@pytest.mark.parametrize("options", [{}, {"chunks": (4096, 4, 4)}])
def test_large_files_stream(options, run):
    states = fp.random_states(4, 0.5, 600_000, rng=1)
    hdf5("x.h5", states, **options)
    run("measure x.h5 purity -o warm.npy")
    tracemalloc.start()
    run("measure x.h5 purity is_ppt -o values.npy")
    peak, _ = tracemalloc.get_traced_memory()[1], tracemalloc.stop()
    assert peak < states.nbytes / 3
    assert np.array_equal(np.load("values.npy")[:, 1], fp.measures.is_ppt(states))


@pytest.mark.parametrize("name", ["alternating.txt", "market.mtx", "with-string-object.mat"])
def test_the_forms_of_one_qubit(name):
    assert np.array_equal(fp.read_states(INPUTS / name), [[0.7, 0.1 - 0.2j], [0.1 + 0.2j, 0.3]])


@pytest.mark.parametrize("compress", [False, True])
def test_large_variables_on_both_sides_of_a_matlab_object(compress, tmp_path):
    states = fp.random_states(4, size=5000, rng=1)
    savemat(buffer := io.BytesIO(), {"many": states}, do_compression=compress)
    variable, other = buffer.getvalue()[128:], (INPUTS / "with-string-object.mat").read_bytes()
    (path := tmp_path / "x.mat").write_bytes(other + variable)
    assert np.array_equal(fp.read_states(path, "many"), states)
    path.write_bytes(other[:128] + variable + other[128:])
    assert fp.read_states(path, "rho").shape == (2, 2)


def test_a_column_is_a_candidate_for_kets():
    with pytest.raises(ValueError, match=r"psi \(4, 1\), angles \(1, 3\); choose"):
        fp.read_states(INPUTS / "column-ket.mat", kets=True)
    assert_close(fp.read_states(INPUTS / "column-ket.mat", "psi", kets=True), fp.families.bell(2))


def test_doubles_that_matlab_stored_as_bytes():
    found = fp.read_states(INPUTS / "doubles-as-bytes.mat")
    assert (found.dtype, found.tolist()) == (np.float64, [[1, 0], [0, 0]])


@pytest.mark.parametrize("block", [0, 512, 4096, 2**20])
def test_hdf5_behind_a_user_block(block, tmp_path):
    with h5py.File(path := tmp_path / "x", "w", userblock_size=block) as file:
        file.create_dataset("unwritten", (3, 2, 2), float, fillvalue=0.5)
        file["rho"] = BATCH
    assert np.array_equal(fp.read_states(path, "unwritten"), np.full((3, 2, 2), 0.5))
    assert np.array_equal(fp.read_states(path, "rho"), BATCH)


@pytest.mark.parametrize("form", ["real", "pairs", "parts first", "named parts", "kets"])
def test_real_arrays_stream(form, run, monkeypatch):
    """Opening the file and going through it never holds more than a few batches."""
    monkeypatch.setattr(lazy_arrays, "_BATCH_ENTRIES", 2**12)
    kets = fp.random_kets(2, 100_000, real=form in ("real", "kets"), rng=1)
    states = _stacks.projectors(kets)
    if form == "named parts":
        with h5py.File("x.npy", "w") as file:
            file["rho_re"], file["rho_im"] = states.real, states.imag
    elif form in ("real", "kets"):
        np.save("x.npy", kets if form == "kets" else states)
    else:
        np.save("x.npy", np.stack([states.real, states.imag], axis=-1 if form == "pairs" else 0))
    tracemalloc.start()
    with _stacks.opened(Path("x.npy"), None, form == "kets", None, None) as stack:
        total = sum(batch.sum(axis=0) for batch in stack.batches())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000 * 8
    assert_close(total, states.sum(axis=0), 1e-8)
