"""The set encoder's mathematics: in plain torch, and as one fast step of autograd.

Both take `users [batch, user, feature]`, `shared [batch, feature]`, a 0/1 `mask [batch, user, 1]`
or None, and the weights: the embedding's for `users`, for `shared` and its bias, then each layer's
own weight, pooled weight and bias. Both give the embeddings `[batch, user, width]` and their pool
`[batch, 2 * width]`.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import linear, silu

from qoe_gym.agents import set_kernels

# The kernels' inner loops run over the batch.
_SMALLEST_FAST_BATCH = 16


def encode(users: Tensor, shared: Tensor, mask: Tensor | None, *weights: Tensor) -> Any:
    fast = (
        # Agents act in inference mode: with no compiling, and alike in a batch of any size.
        not (torch.is_inference_mode_enabled() or torch.is_autocast_enabled("cpu"))
        and not (torch.jit.is_tracing() or torch.compiler.is_compiling())
        and users.is_cpu
        and users.dtype == torch.float32
        and len(users) >= _SMALLEST_FAST_BATCH
    )
    return (_FastEncoding.apply if fast else encode_plainly)(users, shared, mask, *weights)


def encode_plainly(
    users: Tensor, shared: Tensor, mask: Tensor | None, *weights: Tensor
) -> tuple[Tensor, Tensor]:
    hidden, common = users, shared
    for first in range(0, len(weights), 3):
        own, pooled, bias = weights[first : first + 3]
        change = silu(linear(hidden, own) + linear(common, pooled, bias)[:, None])
        hidden = hidden + change if first else change
        common = _pool(hidden, mask)
    return hidden, common


def _pool(hidden: Tensor, mask: Tensor | None) -> Tensor:
    if mask is None:
        return torch.cat([hidden.mean(dim=1), hidden.amax(dim=1)], dim=1)
    mean = (hidden * mask).sum(dim=1) / mask.sum(dim=1).clamp(min=1.0)
    return torch.cat([mean, torch.where(mask > 0, hidden, set_kernels.ABSENT).amax(dim=1)], dim=1)


class _FastEncoding(torch.autograd.Function):
    """Keeps the batch last inside, and returns transposed views."""

    @staticmethod
    def forward(
        ctx: Any, users: Tensor, shared: Tensor, mask: Tensor | None, *weights: Tensor
    ) -> tuple[Tensor, Tensor]:
        n_rows, n_users, _ = users.shape
        width = len(weights[0])
        shape = (width, n_users, n_rows)
        present = np.ones(shape[1:], np.float32) if mask is None else mask.numpy()[..., 0].T.copy()
        shares = present / np.maximum(present.sum(axis=0), 1)
        hidden, common = users.permute(2, 1, 0).contiguous(), shared.T
        layers = []
        for first in range(0, len(weights), 3):
            own, pooled, bias = weights[first : first + 3]
            below, offsets = hidden.detach().flatten(1), torch.addmm(bias[:, None], pooled, common)
            slopes, leaders = (
                (own @ below).numpy().reshape(shape),
                np.empty(offsets.shape, np.int32),
            )
            layers.append((below, common, slopes, leaders))
            hidden, common = users.new_empty(shape), users.new_empty(2 * width, n_rows)
            stacked = below.numpy().reshape(-1, n_users, n_rows)
            set_kernels.activate(slopes, offsets.numpy(), stacked, first > 0, hidden.numpy())
            set_kernels.pool(hidden.numpy(), shares, common.numpy(), leaders)
        ctx.save_for_backward(users, shared, mask, *weights)
        ctx.layers, ctx.shares = layers, shares
        return hidden.permute(2, 1, 0), common.T

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        if torch.is_grad_enabled():
            return _differentiable_gradients(ctx, gradients)
        weights, (n_users, n_rows) = ctx.saved_tensors[3:], ctx.shares.shape
        by_hidden = gradients[0].permute(2, 1, 0).clone(memory_format=torch.contiguous_format)
        by_common, by_products = gradients[1].T.contiguous(), torch.empty_like(by_hidden)
        flat, by_offsets = by_products.flatten(1), by_hidden.new_empty(len(by_hidden), n_rows)
        by_weights: list[Tensor] = []
        for index, (below, common, slopes, leaders) in reversed(list(enumerate(ctx.layers))):
            own, pooled, _ = weights[3 * index : 3 * index + 3]
            set_kernels.pass_back(
                by_hidden.numpy(), by_common.numpy(), ctx.shares, leaders, slopes,
                by_products.numpy(), by_offsets.numpy(),
            )  # fmt: skip
            by_weights[:0] = flat @ below.T, by_offsets @ common.T, by_offsets.sum(dim=1)
            by_common = pooled.T @ by_offsets
            if index:
                by_hidden.flatten(1).addmm_(own.T, flat)
        by_users = None
        if ctx.needs_input_grad[0]:
            by_users = (weights[0].T @ flat).view(-1, n_users, n_rows).permute(2, 1, 0)
        return by_users, by_common.T, None, *by_weights


def _differentiable_gradients(ctx: Any, gradients: tuple[Tensor, ...]) -> tuple[Tensor | None, ...]:
    """For methods that need second derivatives, such as TRPO."""
    inputs, needed = ctx.saved_tensors, ctx.needs_input_grad
    wanted = [tensor for tensor, need in zip(inputs, needed, strict=True) if need]
    found = iter(torch.autograd.grad(encode_plainly(*inputs), wanted, gradients, create_graph=True))
    return tuple(next(found) if need else None for need in needed)
