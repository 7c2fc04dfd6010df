"""What machine code this process holds."""

from semipath import compiling


def loaded_kernels():
    return {
        (kernel.__name__, str(signature))
        for kernel in compiling.dispatchers
        for signature in kernel.signatures
    }
