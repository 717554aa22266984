"""The review gate: differences between versions, batches, the result cache, waivers and settings files."""
