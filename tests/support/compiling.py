"""The kernels under NVRTC's own assembler, which needs no GPU."""

import re

from gpugraph.gpu import launcher, sources


def compile_log(module: str, architecture: int) -> str:
    """With the product's options, and those that CuPy adds. The log has each kernel's registers and spills."""
    from cupy.cuda import nvrtc

    program = nvrtc.createProgram(sources.source_of(module), f"{module}.cu", (), ())
    try:
        nvrtc.compileProgram(program, [*sources.OPTIONS, "-ftz=true", f"-arch=sm_{architecture}", "--ptxas-options=-v"])
    except nvrtc.NVRTCError as error:
        error.add_note(nvrtc.getProgramLog(program))
        raise
    assert nvrtc.getCUBIN(program)
    return str(nvrtc.getProgramLog(program))


def blocks_by_registers(log: str, kernel: str) -> int:
    """How many blocks the 65,536 registers of a multiprocessor hold, or none if the kernel spills."""
    ((spilled, registers),) = re.findall(rf"(?s)for {kernel}\n.*?(\d+) bytes spill stores.*?Used (\d+) registers", log)
    return 0 if int(spilled) else 2**16 // (launcher.BLOCK_THREADS * -(-int(registers) // 8) * 8)
