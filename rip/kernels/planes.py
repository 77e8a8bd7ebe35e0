"""Between pixels with their inks side by side, and a plane for each ink."""

from rip.kernels import kernel
from rip.kernels.vector import interleave, load, store
from rip.page import Array


@kernel
def pick(pixels: Array, shift: int, plane: Array) -> None:
    """One ink of flat `pixels` that are a word each. It lies `shift` bits up."""
    for at in range(plane.size):
        plane[at] = pixels[at] >> pixels.dtype.type(shift)


@kernel
def weave(planes: Array, pixels: Array) -> None:
    """uint8 (inks, pixels) into flat `pixels`."""
    inks, count = planes.shape
    done = count & -32 if inks == 4 else 0
    for at in range(0, done, 32):
        even = interleave(load(planes, (0, at), 32), load(planes, (2, at), 32))
        odd = interleave(load(planes, (1, at), 32), load(planes, (3, at), 32))
        for half in range(2):
            first, second = interleave(even[half], odd[half])
            store(pixels, 4 * at + 64 * half, first)
            store(pixels, 4 * at + 64 * half + 32, second)
    for ink in range(inks):
        for at in range(done, count):
            pixels[at * inks + ink] = planes[ink, at]
