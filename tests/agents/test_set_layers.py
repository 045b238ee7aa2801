import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch.nn.functional import silu

from qoe_gym.agents.networks import ActionHead, SetEncoder
from qoe_gym.simulation.layout import Layout


def textbook(encoder, head, inputs):
    """Deep Sets in double precision, with a copy of the shared features for each user."""
    n_users, parts, rest = encoder.layout.n_users, [], inputs.double()
    for layout in filter(None, (encoder.layout, encoder.actions)):
        n_own = n_users * len(layout.user_features)
        parts.append(rest[:, :n_own].unflatten(1, (n_users, -1)))
        parts.append(rest[:, None, n_own : len(layout)].expand(-1, n_users, -1))
        rest = rest[:, len(layout) :]
    mask = torch.ones(len(inputs), n_users, 1, dtype=torch.bool)
    if "active" in encoder.layout.user_features:
        mask = parts[0][..., :1] > 0

    def apply(layer, x):
        return x @ layer.weight.double().T + (0 if layer.bias is None else layer.bias)

    def pool(hidden):
        mean = (hidden * mask).sum(1) / mask.sum(1).clamp(min=1)
        return torch.cat([mean, hidden.masked_fill(~mask, -2).max(1).values], 1)

    hidden = silu(apply(encoder.embed, torch.cat(parts, 2)))
    for own, pooled in zip(encoder.own, encoder.pooled, strict=True):
        hidden = hidden + silu(apply(own, hidden) + apply(pooled, pool(hidden))[:, None])
    own = (apply(head.own, hidden) * mask).flatten(1)
    return torch.cat([own, apply(head.shared, pool(hidden))], 1)


def network(n_users, depth, masked, n_shared, sees_action):
    layout = Layout(n_users, ["active" if masked else "a", "b", "c"], "xy"[:n_shared])
    actions = Layout(n_users, "pq", "r")
    encoder = SetEncoder(layout, 5, depth, actions if sees_action else None)
    head = ActionHead(actions, 5)
    for parameter in head.parameters():
        torch.nn.init.normal_(parameter)
    return encoder, head, len(layout) + sees_action * len(actions)


def assert_all_close(found, expected):
    for one, other in zip(found, expected, strict=True):
        torch.testing.assert_close(
            one, other.float(), rtol=1e-4, atol=2e-5 * (1 + other.abs().max().item())
        )


@given(
    st.integers(1, 6), st.integers(0, 3), st.booleans(), st.integers(0, 2), st.booleans(),
    st.sampled_from([1, 16, 83]), st.sampled_from([1.0, 100.0]),
)  # fmt: skip
def test_values_and_gradients_equal_the_textbooks(
    n_users, depth, masked, n_shared, sees_action, n_rows, scale
):
    torch.manual_seed(0)
    encoder, head, n_inputs = network(n_users, depth, masked, n_shared, sees_action)
    inputs = (scale * torch.randn(n_rows, n_inputs)).requires_grad_()
    found, expected = head(encoder(inputs)), textbook(encoder, head, inputs)
    direction = torch.randn_like(found)
    sources = [inputs, *encoder.parameters(), *head.parameters()]
    assert_all_close(
        [found, *torch.autograd.grad(found, sources, direction)],
        [expected, *torch.autograd.grad(expected, sources, direction.double())],
    )


def test_second_derivatives_equal_the_textbooks():
    torch.manual_seed(0)
    encoder, head, n_inputs = network(4, 2, True, 1, False)
    inputs, sources = torch.randn(32, n_inputs), list(encoder.parameters())

    def curvature(outputs):
        slopes = torch.autograd.grad(outputs.square().mean(), sources, create_graph=True)
        return torch.autograd.grad(sum(slope.sum() for slope in slopes), sources)

    assert_all_close(curvature(head(encoder(inputs))), curvature(textbook(encoder, head, inputs)))


@pytest.mark.filterwarnings("ignore")
def test_a_traced_network_follows_its_input():
    torch.manual_seed(0)
    encoder, head, n_inputs = network(4, 1, True, 1, False)
    first, second = torch.randn(2, 32, n_inputs)
    traced = torch.jit.trace(torch.nn.Sequential(encoder, head), first)
    assert_all_close([traced(second)], [textbook(encoder, head, second)])
