//! RAPID's CSV: a column for each thread, and one filled cell in each row.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

use super::lines::trim;
use super::operation::{self, Events, Verb, in_parentheses};
use super::vocabulary::quote;

/// What spreadsheets part cells with.
const DELIMITERS: [u8; 3] = *b",;\t";

pub struct Csv {
    /// One for each delimiter that the file may yet turn out to use.
    readers: Vec<Reader>,
    /// The names of the threads, if a first row gives them.
    header: Vec<Vec<u8>>,
    has_events: bool,
}

impl Default for Csv {
    fn default() -> Csv {
        let readers = DELIMITERS.map(|delimiter| ReaderBuilder::new().delimiter(delimiter).build()).into();
        Csv { readers, header: Vec::new(), has_events: false }
    }
}

impl Csv {
    /// A table whose threads `line` names, if it could.
    pub fn with_header(line: &[u8]) -> Option<Csv> {
        let mut table = Csv::default();
        table.header = table.cells(line);
        let names = table.header.iter().filter(|cell| !cell.is_empty()).count();
        (names > 1 && !line.contains(&0) && !is_comment(line) && is_header(&table.header)).then_some(table)
    }

    /// Reads a row that has not been trimmed: a tab may be a delimiter.
    pub fn read_line(&mut self, line: &[u8], out: &mut Events) -> Result<(), String> {
        // Excel's note of the delimiter.
        if !self.has_events && matches!(trim(line), [b's', b'e', b'p', b'=', _]) {
            return Ok(());
        }
        let cells = self.cells(line);
        let mut filled = cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty());
        let (column, cell) = match (filled.next(), filled.next()) {
            (None, _) => return Ok(()),
            (Some(only), None) => only,
            _ => return Err(format!("expected one filled cell in a row, found {}", quote(line))),
        };
        let thread = self.header.get(column).cloned().unwrap_or_else(|| format!("T{column}").into());
        match cell.split_at_checked("sync".len()).filter(|(word, _)| word.eq_ignore_ascii_case(b"sync")) {
            // RAPID's shorthand for an update under a lock of the variable's own.
            Some((_, rest)) if let Some(name @ [_, ..]) = in_parentheses(rest) => {
                let lock = [b"sync:", name].concat();
                let steps = [(Verb::Acquire, &*lock), (Verb::Read, name), (Verb::Write, name), (Verb::Release, &lock)];
                steps.into_iter().try_for_each(|(verb, operand)| out.add(&thread, verb, operand, b""))?;
            }
            _ => operation::parse(cell)?.map_or(Ok(()), |(verb, operand)| out.add(&thread, verb, operand, b""))?,
        }
        self.has_events = true;
        Ok(())
    }

    fn cells(&mut self, line: &[u8]) -> Vec<Vec<u8>> {
        // A semicolon in a Java signature parts nothing: a delimiter leaves parentheses whole.
        let is_whole = |cell: &Vec<u8>| operation::closing_parenthesis(cell).is_none();
        let mut splits: Vec<_> = self.readers.iter_mut().map(|reader| split(reader, line)).collect();
        match splits.iter().position(|cells| cells.len() > 1 && cells.iter().all(is_whole)) {
            Some(fitting) => {
                self.readers.swap(0, fitting);
                self.readers.truncate(1);
                splits.swap_remove(fitting)
            }
            None => splits.swap_remove(0),
        }
    }
}

pub fn is_comment(line: &[u8]) -> bool {
    matches!(trim(line), [b'#', ..] | [b'"', b'#', ..])
}

/// Whether the first filled cell of a row starts as `word(` does.
pub fn looks_like_event(line: &[u8]) -> bool {
    let mut cell = line.iter().skip_while(|byte| DELIMITERS.contains(byte) || b" \"".contains(byte));
    cell.find(|byte| !byte.is_ascii_alphabetic()) == Some(&b'(')
}

fn is_header(cells: &[Vec<u8>]) -> bool {
    let is_name = |cell: &Vec<u8>| !cell.contains(&b'(') && operation::parse(cell).is_err();
    let names: std::collections::HashSet<_> = cells.iter().filter(|cell| !cell.is_empty() && is_name(cell)).collect();
    names.len() == cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

fn split(reader: &mut Reader, mut line: &[u8]) -> Vec<Vec<u8>> {
    reader.reset();
    let (mut cells, mut cell, mut filled) = (Vec::new(), vec![0; line.len() + 1], 0);
    loop {
        let (result, read, written) = reader.read_field(line, &mut cell[filled..]);
        (line, filled) = (&line[read..], filled + written);
        match result {
            ReadFieldResult::Field { .. } => cells.push(trim(&cell[..std::mem::take(&mut filled)]).to_vec()),
            ReadFieldResult::InputEmpty => {}
            ReadFieldResult::End | ReadFieldResult::OutputFull => return cells,
        }
    }
}
