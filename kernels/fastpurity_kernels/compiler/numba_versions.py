"""The Numba versions that were tested, and the private names that are needed on every version.

A name is private if Numba's reference manual does not promise it. `shortcuts.py` depends on much
more than names, so it applies only to the tested versions.
"""

import pkgutil
from collections.abc import Mapping

import numba

#: Add a version once `.ci/portability numba` has passed with it in this list.
TESTED = "0.61.0", "0.61.2", "0.62.1", "0.63.1", "0.64.0", "0.65.1", "0.66.0", "0.67.0", "0.68.1"

#: The names without which no kernel compiles, by the module or class that has them.
REQUIRED = {
    "numba.core.callconv:CPUCallConv": (
        "call_function get_function_type return_status_propagate return_user_exc"
    ),
    "numba.core.callconv:Status": "is_error",
    "numba.core.cgutils": (
        "_StructProxy._getvalue alloca_once_value get_item_pointer get_or_insert_function "
        "if_unlikely intp_t is_null pack_array pack_struct unpack_tuple voidptr_t"
    ),
    "numba.core.codegen:JITCodeLibrary": "get_pointer_to_function",
    "numba.core.compiler:CompileResult": "fndesc library",
    "numba.core.compiler_lock": "global_compiler_lock",
    "numba.core.config": (
        "BOUNDSCHECK CACHE_DIR CPU_FEATURES CPU_NAME DISABLE_JIT NUMBA_NUM_THREADS"
    ),
    "numba.core.cpu:CPUContext": (
        "call_conv cast enable_boundscheck get_abi_sizeof get_constant get_data_type "
        "get_dummy_value get_function get_value_type make_array make_tuple nrt pack_value "
        "unpack_value"
    ),
    "numba.core.cpu:CPUTargetOptions": "_nrt forceinline no_cfunc_wrapper no_cpython_wrapper",
    "numba.core.datamodel": "default_manager.lookup models.ArrayModel.get_field_position",
    "numba.core.dispatcher:Dispatcher": "compile get_compile_result",
    "numba.core.funcdesc:FunctionDescriptor": "llvm_func_name",
    "numba.core.imputils": "impl_ret_borrowed",
    "numba.core.runtime.context:NRTContext": "meminfo_alloc_aligned meminfo_data",
    "numba.core.typing.context:Context": "resolve_function_type resolve_value_type",
}
#: The fields of an array in compiled code, which are required too.
ARRAY_FIELDS = "data", "itemsize", "meminfo", "nitems", "shape", "strides"
#: Without one of these, each process compiles for itself. `disk_cache.py` also replaces two
#: attributes that only instances have: a dispatcher's `_cache`, and its `_cache_file`.
FOR_THE_DISK_CACHE = {
    "numba.core.caching:CompileResultCacheImpl": "_locator_classes",
    "numba.core.caching:FunctionCache": "_impl_class load_overload save_overload",
    "numba.core.serialize": "dumps",
    "numba.misc.appdirs": "AppDirs.user_cache_dir",
}
#: Without one of these, the user is not told that kernels are being compiled.
FOR_THE_NOTICE = {"numba.core.event": "Listener register"}


def is_tested() -> bool:
    return numba.__version__ in TESTED


def _exists(name: str) -> bool:
    try:
        pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return False
    return True


def missing(names: Mapping[str, str]) -> list[str]:
    """The dotted names from one of the tables above that this Numba lacks."""
    paths = (
        f"{owner}{'.' if ':' in owner else ':'}{name}"
        for owner, listed in names.items()
        for name in listed.split()
    )
    return [path.replace(":", ".") for path in paths if not _exists(path)]


def _missing_array_fields() -> list[str]:
    from numba.core.datamodel import default_manager

    model, lacking = default_manager.lookup(numba.float64[:]), []
    for field in ARRAY_FIELDS:
        try:
            model.get_field_position(field)
        except KeyError:
            lacking.append(f"the array field {field}")
    return lacking


def advice() -> str:
    return f"upgrade fastpurity, or install a tested version of Numba: {', '.join(TESTED)}"


def require_private_names() -> None:
    """Raise `ImportError` now, instead of an obscure error from the middle of a compilation."""
    if lacking := missing(REQUIRED) or _missing_array_fields():
        raise ImportError(
            f"fastpurity cannot run on Numba {numba.__version__}, which lacks "
            f"{', '.join(lacking)}; {advice()}"
        )
