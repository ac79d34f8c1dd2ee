"""The Python interface, which `inpaint_cli` exports."""
