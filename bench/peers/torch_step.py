"""The speed peer: the dk step with its parameter gradient, by PyTorch's autograd.

Usage: torch_step.py lorenz|network DIM PATHS THREADS
Prints nanoseconds per path and step. Traces are exact, as in the Go benchmark.
"""

import sys
import time
from collections.abc import Callable

import torch
from torch import Tensor, nn

DT, ALPHA = 0.002, 10.0
Field = Callable[[Tensor], Tensor]
Model = tuple[Field, Field, list[Tensor]]


def lorenz(dim: int) -> Model:
    forcing = torch.full((dim,), 8.0, requires_grad=True)
    centre = torch.ones((), requires_grad=True)

    def drift(x: Tensor) -> Tensor:
        advection = (x.roll(-1, 1) - x.roll(2, 1)) * x.roll(1, 1)
        return advection - x + forcing - 0.01 * x * x

    def diffusion(x: Tensor) -> Tensor:
        return 0.5 + torch.exp(-(x - centre).square().sum(1))

    return drift, diffusion, [forcing, centre]


def layers(*widths: int) -> nn.Sequential:
    parts: list[nn.Module] = []
    for inputs, outputs in zip(widths, widths[1:]):
        parts += [nn.Linear(inputs, outputs), nn.SiLU()]
    return nn.Sequential(*parts[:-1])


def network(dim: int) -> Model:
    f, s = layers(dim, 24, 24, 24, dim), layers(dim, 18, 18, 1)
    return (
        lambda x: f(x) - x,
        lambda x: 0.5 + nn.functional.softplus(s(x)[:, 0]),
        [*f.parameters(), *s.parameters()],
    )


def divergence(field: Tensor, x: Tensor, differentiable: bool) -> Tensor:
    total = torch.zeros(len(x))
    for i in range(x.shape[1]):
        (row,) = torch.autograd.grad(
            field[:, i].sum(), x, retain_graph=True, create_graph=differentiable
        )
        total = total + row[:, i]
    return total


def step(model: Model, x: Tensor, nu: Tensor, sums: list[Tensor]) -> tuple[Tensor, Tensor]:
    drift, diffusion, params = model
    x = x.detach().requires_grad_()
    noise = torch.randn_like(x) * DT**0.5
    f, sigma = drift(x), diffusion(x)
    (g,) = torch.autograd.grad(sigma.sum(), x, create_graph=True)
    laplacian = divergence(g, x, differentiable=False)
    with torch.no_grad():
        s = ((g * nu).sum(1) + laplacian) * DT - (nu * noise).sum(1)
        v = g * DT - noise
    transport = (nu * f).sum(1) + divergence(f, x, differentiable=True)
    ell = -transport * DT + s * sigma + (v * g).sum(1)
    by_x, *by_params = torch.autograd.grad(ell.sum(), [x, *params])
    with torch.no_grad():
        for total, term in zip(sums, by_params):
            total += term
        scale = sigma[:, None]
        return x + f * DT + scale * noise, nu + by_x - ALPHA * (nu * DT + noise / scale)


def main(name: str, dim: str, paths: str, threads: str) -> None:
    torch.set_num_threads(int(threads))
    torch.set_default_dtype(torch.float64 if name == "lorenz" else torch.float32)
    model = {"lorenz": lorenz, "network": network}[name](int(dim))
    x = torch.randn(int(paths), int(dim))
    nu, sums = -x, [torch.zeros_like(p) for p in model[2]]
    for _ in range(3):  # warm up
        x, nu = step(model, x, nu, sums)
    start, steps = time.perf_counter(), 0
    while time.perf_counter() - start < 0.5:
        x, nu = step(model, x, nu, sums)
        steps += 1
    elapsed = time.perf_counter() - start
    if not all(bool(t.isfinite().all()) for t in [nu, *sums]):
        sys.exit("the step is not finite")
    print(1e9 * elapsed / steps / len(x))


if __name__ == "__main__":
    main(*sys.argv[1:])
