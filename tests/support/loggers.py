"""Files as LabVIEW and MODAQ 2 write them."""

import io

import numpy as np
from mcap.writer import CompressionType
from mcap_ros2.writer import Writer

from wavetwin_edge.core.samples import SECOND

NOON = int(np.datetime64("2026-03-14T12:00:00", "ns").astype(np.int64))
_HEADER = f"""
{"=" * 80}
MSG: std_msgs/Header
builtin_interfaces/Time stamp
string frame_id
{"=" * 80}
MSG: builtin_interfaces/Time
int32 sec
uint32 nanosec
"""


def lvm(x_columns, rows=50, separator="\t", mark="."):
    """Two segments of `load` and `angle` at 50 Hz, ten minutes apart. The load counts the rows."""
    lines = [
        ["LabVIEW Measurement", ""],
        ["Writer_Version", "2"],
        ["Separator", "Tab" if separator == "\t" else "Comma"],
    ]
    lines += [["Decimal_Separator", mark], ["Multi_Headings", "Yes"], ["X_Columns", x_columns]]
    lines += [["Time_Pref", "Relative"], ["Date", "2026/03/13"], ["Time", "09:00:00"], ["***End_of_Header***", ""]]

    def row(first, left, right):
        cells = [
            first,
            left,
            *[first if first == "X_Value" or first[:1].isdigit() else ""] * (x_columns == "Multi"),
            right,
        ]
        return [each.replace(".", mark) for each in cells]

    for segment in range(2):
        tags = {"Samples": str(rows), "Date": "2026/03/14", "Time": f"12:{segment}0:00.2500000000000000001"}
        tags |= {"Y_Unit_Label": "kN", "X_Dimension": "Time", "X0": f"{600.0 * segment}", "Delta_X": "0.020000"}
        lines += [["", ""], ["Channels", "2", *[""] * (2 + (x_columns == "Multi"))]]
        lines += [[*row(name, value, value), ""] for name, value in tags.items()]
        lines += [["***End_of_Header***", "", ""], [*row("X_Value", "load", "angle"), "Comment"]]
        for count in range(rows):
            x = "" if x_columns == "No" else f"{600 * segment + count / 50:.6f}"
            lines.append(row(x, f"{segment * rows + count}.5", "-1.25") + ["a remark"] * (count == 1))
    return "".join(separator.join(line) + "\r\n" for line in lines)


def mcap(seconds, compressed=True):
    """Each second: a LabJack's stream of 100 samples that count, a position, a voltage with no header, and a text."""
    with Writer(out := io.BytesIO(), 20_000, CompressionType.ZSTD if compressed else CompressionType.NONE) as writer:
        stream, fix, volts, text = (
            writer.register_msgdef(f"trial/msg/{name}", fields + _HEADER * ("Header" in fields))
            for name, fields in {
                "Stream": "std_msgs/Header header\nfloat64[] ain0\nuint64[] core_timer\nuint64[] system_time",
                "Fix": "std_msgs/Header header\nfloat64 latitude\nfloat64[3] spread",
                "Volts": "float32 data",
                "Text": "string data",
            }.items()
        )
        for second in range(seconds):
            began, counts = NOON + second * SECOND, [100 * second + each for each in range(100)]
            header, times = {"stamp": {"sec": began // SECOND, "nanosec": 5}}, [NOON + each * 10**7 for each in counts]
            for topic, schema, message in (
                (
                    "/ain",
                    stream,
                    {"header": header, "ain0": [*map(float, counts)], "core_timer": counts, "system_time": times},
                ),
                ("/gps/fix", fix, {"header": header, "latitude": 58.97, "spread": [1.0, 2.0, 3.0]}),
                ("/battery", volts, {"data": 24.5}),
                ("/log", text, {"data": "well"}),
            ):
                writer.write_message(topic, schema, message, log_time=began + SECOND + 7)
    return out.getvalue()
