"""Sparkplug B payloads as pysparkplug 0.6.1 encodes them. It cannot be installed beside paho 2.

The device has `Drive/Encoder` (12.5, then 13.5, then null), `current` (-3, then -300), `valve` (true) and a text.
Its data go by aliases and without data types. The session is number 4, and begins at 2026-03-14T12:00Z.
"""

NBIRTH = bytes.fromhex(
    "0880ecdee1ce3312120a0562645365711880ecdee1ce332004580412210a144e6f646520436f6e74726f6c2f526562697274681880ecdee1"
    "ce33200b70001800"
)
DBIRTH = bytes.fromhex(
    "0880ecdee1ce3312230a0d44726976652f456e636f64657210011880ecdee1ce33200a69000000000000294012180a0763757272656e7410"
    "021880ecdee1ce33200250fdff0312140a0576616c766510031880ecdee1ce33200b700112150a056c6162656c10041880ecdee1ce33200c"
    "7a01611801"
)
DDATA = bytes.fromhex("08e4ecdee1ce331212100118b2ecdee1ce33690000000000002b40120d100218e4ecdee1ce3350d4fd031802")
NULL = bytes.fromhex("08c8eddee1ce33120b100118c8eddee1ce3338011803")
OLD_NDEATH = bytes.fromhex("12120a0562645365711880ecdee1ce3320045803")
NDEATH = bytes.fromhex("12120a0562645365711880ecdee1ce3320045804")
