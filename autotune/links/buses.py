"""The packages that pyvisa-py needs for GPIB and USB, which are extras of ours."""

from importlib.util import find_spec

# The extra, the package that it brings, and the modules of which any one will do.
_NEEDS = {
    "GPIB": ("gpib", "gpib-ctypes", ("gpib_ctypes", "gpib")),
    "USB": ("usb", "PyUSB", ("usb",)),
}


def require_bus(address: str) -> None:
    """Raises `OSError` if pyvisa-py lacks what it needs for `address`, which is canonical."""
    for bus, (extra, package, modules) in _NEEDS.items():
        if address.startswith(bus) and not any(map(find_spec, modules)):
            raise OSError(
                f'{bus} needs {package}: pip install "engen-autotune[{extra}]",'
                ' or use a vendor\'s VISA with visa_backend = "@ivi"'
            )
