"""pylsl, or one message if its library cannot be loaded. Only live commands import this."""

from rtmsi.errors import RtmsiError

try:
    import pylsl
except (ImportError, OSError, RuntimeError) as error:
    _cause = (str(error).strip() or type(error).__name__).splitlines()[0]
    raise RtmsiError(
        f"This command needs LSL, and its library, liblsl, cannot be loaded: {_cause}\n"
        "Run `pip install --force-reinstall pylsl`. If that brings no liblsl for this computer, install one "
        "(`conda install -c conda-forge liblsl`) and set PYLSL_LIB to its path. Files can be analysed without it."
    ) from None

__all__ = ["pylsl"]
