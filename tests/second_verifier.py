"""A verifier written from docs/supervisor/format.md alone, on the standard library."""

import base64
import hashlib
import json


class Bad(Exception):
    pass


def verify(export, checkpoint=None, public_key=None):
    """Returns each account's balance in cents. Raises Bad with the first bad position."""
    header, *lines = export.rstrip(b"\n").split(b"\n")
    hashes, balances, owed = ["0" * 64], {}, 0
    for position, line in enumerate(lines, start=1):
        row = json.loads(line)
        body = line[line.index(b',"event":') + 9 : -1]
        text = f"{hashes[-1]}\n{position}\n{row['topic']}\n".encode() + body
        hashes.append(hashlib.sha256(text).hexdigest())
        postings = row["event"].get("postings", {})
        heads_entry = row["topic"] == "ledger.command_recorded.v1"
        in_place = position == 1 or heads_entry == (owed == 0)
        if (
            (row["position"], row["hash"]) != (position, hashes[-1])
            or sum(postings.values())
            or not in_place
        ):
            raise Bad(position)
        owed = row["event"]["events"] if heads_entry else max(0, owed - 1)
        for account, amount in postings.items():
            balances[account] = balances.get(account, 0) + amount
    if owed or (len(lines), hashes[-1]) != (
        json.loads(header)["position"],
        json.loads(header)["hash"],
    ):
        raise Bad(len(lines) + 1)
    if checkpoint:
        kind = "drill" if checkpoint["drill"] else "live"
        fields = [
            checkpoint["ledger"],
            kind,
            checkpoint["position"],
            checkpoint["hash"],
            checkpoint["signed_at"],
        ]
        message = "\n".join(map(str, ["tailrace checkpoint 1", *fields])).encode()
        key = base64.b64decode("".join(public_key.splitlines()[1:-1]))[-32:]
        if (
            not _signed(key, message, bytes.fromhex(checkpoint["signature"]))
            or json.loads(lines[0])["event"]["ledger"] != checkpoint["ledger"]
            or hashes[checkpoint["position"] :][:1] != [checkpoint["hash"]]
        ):
            raise Bad(checkpoint["position"])
    return balances


# Ed25519 on the curve −x² + y² = 1 + dx²y², in plain affine coordinates.
P = 2**255 - 19
D = -121665 * pow(121666, -1, P) % P


def _point(encoded):
    odd, y = divmod(int.from_bytes(encoded, "little"), 2**255)
    square = (y * y - 1) * pow(D * y * y + 1, -1, P) % P
    x = pow(square, (P + 3) // 8, P)
    if x * x % P != square:
        x = x * pow(2, (P - 1) // 4, P) % P
    return (x if x % 2 == odd else P - x), y


def _add(a, b):
    mixed = D * a[0] * b[0] * a[1] * b[1]
    x = (a[0] * b[1] + a[1] * b[0]) * pow(1 + mixed, -1, P)
    y = (a[1] * b[1] + a[0] * b[0]) * pow(1 - mixed, -1, P)
    return x % P, y % P


def _times(count, point):
    total = (0, 1)
    for bit in bin(count)[2:]:
        total = _add(total, total)
        total = _add(total, point) if bit == "1" else total
    return total


def _signed(key, message, signature):
    base = _point((4 * pow(5, -1, P) % P).to_bytes(32, "little"))
    challenge = int.from_bytes(hashlib.sha512(signature[:32] + key + message).digest(), "little")
    response = int.from_bytes(signature[32:], "little")
    return _times(response, base) == _add(_point(signature[:32]), _times(challenge, _point(key)))
