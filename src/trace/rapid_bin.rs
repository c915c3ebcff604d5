//! The layout of RapidBin, the binary format of RAPID's published traces. Everything is big-endian.

use super::read::Verb;

pub const HEADER_BYTES: usize = 18;
pub const EVENT_BYTES: usize = 8;

/// The operations, in the order of their numbers.
pub const VERBS: [Verb; 8] = {
    use Verb::*;
    [Acquire, Release, Read, Write, Fork, Join, Begin, End]
};
/// The two numbers after those are a lock request and a branch, which carry nothing for us.
pub const OPERATIONS: u64 = VERBS.len() as u64 + 2;

/// The fields of an event, from its lowest bits up, and their widths.
const FIELDS: [(&str, u32); 4] = [("thread", 10), ("operation", 4), ("operand", 34), ("location", 15)];

#[derive(Clone, Copy)]
pub struct Header {
    pub threads: u16,
    pub locks: u32,
    pub variables: u32,
    pub events: u64,
}

impl Header {
    /// The counts are Java's signed numbers, and RAPID ignores their signs.
    pub fn parse(bytes: &[u8; HEADER_BYTES]) -> Header {
        let count = |from: usize, to: usize| {
            bytes[from + 1..to].iter().fold(u64::from(bytes[from] & 0x7f), |high, &byte| high << 8 | u64::from(byte))
        };
        let (threads, locks, variables) = (count(0, 2) as u16, count(2, 6) as u32, count(6, 10) as u32);
        Header { threads, locks, variables, events: count(10, HEADER_BYTES) }
    }

    pub fn to_bytes(self) -> Vec<u8> {
        let Header { threads, locks, variables, events } = self;
        [&threads.to_be_bytes()[..], &locks.to_be_bytes(), &variables.to_be_bytes(), &events.to_be_bytes()].concat()
    }
}

/// Whether a file that starts with `head` is taken for RapidBin, which has no magic number. Its event count starts with
/// two zero bytes in a row, and no text has those but UTF-32.
pub fn may_start_with(head: &[u8]) -> bool {
    let is_something_else =
        matches!(head, [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] | [0x7f, b'E', b'L', b'F', ..]);
    !is_something_else && head.chunks(2).any(|pair| pair == [0, 0])
}

/// The thread, operation, operand and location.
pub fn unpack(event: [u8; EVENT_BYTES]) -> [u64; 4] {
    let mut rest = u64::from_be_bytes(event);
    FIELDS.map(|(_, bits)| {
        let field = rest % (1 << bits);
        rest >>= bits;
        field
    })
}

/// The error says which field is too large.
pub fn pack(fields: [u64; 4]) -> Result<[u8; EVENT_BYTES], String> {
    let add = |high: u64, (field, (name, bits)): (u64, (&str, u32))| match field >> bits {
        0 => Ok(high << bits | field),
        _ => {
            Err(format!("its {name} has the number {field}, and RapidBin has room for {} at most", (1u64 << bits) - 1))
        }
    };
    fields.into_iter().zip(FIELDS).rev().try_fold(0, add).map(u64::to_be_bytes)
}
