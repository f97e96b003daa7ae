"""Schemas of the torch.ops.mipgpu ops, with their fake, batching and autograd rules."""
