//! Finds the records in a body: one record, an array, a `{"records": [...]}` envelope or JSON Lines.

use super::{
    BatchError, MAX_RECORDS, Place,
    json::{Item, Reader, SyntaxError, Value},
};

/// Why something that stands where a record should cannot be read.
pub enum Unreadable {
    TooLarge,
    TooDeep,
    NotJson(Place),
}

/// Calls `visit` once for each record, in order.
pub fn for_each_record(text: &str, visit: &mut dyn FnMut(Result<Value, Unreadable>)) -> Result<(), BatchError> {
    let mut splitter = Splitter { reader: Reader::new(text), visit, count: 0, located: Locator::default() };
    if splitter.reader.peek().is_none() {
        return Err(BatchError::Empty);
    }
    // After a broken record each line is read by itself, so that the next record is found and nothing is read thrice.
    let mut line_end = None;
    loop {
        let broken = match splitter.documents() {
            Ok(()) => None,
            Err(Stop::TooMany) => return Err(BatchError::TooManyRecords),
            Err(Stop::BrokenBatch(SyntaxError(at))) => return Err(BatchError::NotJson(splitter.located.at(text, at))),
            Err(Stop::BrokenRecord { start, error }) => Some((start, error)),
        };
        if let Some((start, SyntaxError(at))) = broken {
            let place = splitter.located.at(text, at);
            count_one(&mut splitter.count).map_err(|_| BatchError::TooManyRecords)?;
            (splitter.visit)(Err(Unreadable::NotJson(place)));
            line_end = line_end.or(Some(end_of_line(text, start)));
        }
        let Some(start) = line_end.map(|end| end + 1).filter(|&start| start < text.len()) else { return Ok(()) };
        let end = end_of_line(text, start);
        splitter.reader.restart(text.get(..end).unwrap_or_default(), start);
        line_end = Some(end);
    }
}

fn end_of_line(text: &str, start: usize) -> usize {
    text.get(start..).and_then(|rest| rest.find('\n')).map_or(text.len(), |offset| start + offset)
}

enum Stop {
    TooMany,
    /// Inside an array there is no telling where the next record starts.
    BrokenBatch(SyntaxError),
    BrokenRecord {
        start: usize,
        error: SyntaxError,
    },
}

struct Splitter<'a> {
    reader: Reader<'a>,
    visit: &'a mut dyn FnMut(Result<Value, Unreadable>),
    count: usize,
    located: Locator,
}

impl Splitter<'_> {
    fn documents(&mut self) -> Result<(), Stop> {
        while self.reader.peek().is_some() {
            let start = self.reader.position();
            if self.reader.eat(b'[') {
                // Otherwise it stands among JSON Lines, as `[INFO] started` might, and the other lines can be found.
                let is_whole_batch = self.count == 0 && self.reader.peek() == Some(b'{');
                self.elements().map_err(|stop| match stop {
                    Stop::BrokenBatch(error) if !is_whole_batch => Stop::BrokenRecord { start, error },
                    other => other,
                })?;
            } else if self.record(true, |error| Stop::BrokenRecord { start, error })? {
                self.reader.expect(b'[').map_err(Stop::BrokenBatch)?;
                self.elements()?;
                self.reader.finish_envelope().map_err(Stop::BrokenBatch)?;
            }
        }
        Ok(())
    }

    /// Reads an array from after its opening bracket.
    fn elements(&mut self) -> Result<(), Stop> {
        let mut more = !self.reader.eat(b']');
        while more {
            self.record(false, Stop::BrokenBatch)?;
            more = self.reader.comma_or(b']').map_err(Stop::BrokenBatch)?;
        }
        Ok(())
    }

    /// Returns true if it found an envelope instead.
    fn record(&mut self, may_be_envelope: bool, broken: impl FnOnce(SyntaxError) -> Stop) -> Result<bool, Stop> {
        let record = match self.reader.item(may_be_envelope).map_err(broken)? {
            Item::Envelope => return Ok(true),
            Item::Value(value) => Ok(value),
            Item::TooLarge => Err(Unreadable::TooLarge),
            Item::TooDeep => Err(Unreadable::TooDeep),
        };
        count_one(&mut self.count)?;
        (self.visit)(record);
        Ok(false)
    }
}

fn count_one(count: &mut usize) -> Result<(), Stop> {
    *count += 1;
    if *count > MAX_RECORDS { Err(Stop::TooMany) } else { Ok(()) }
}

/// Turns byte positions into lines and columns, going on from the last one asked for.
#[derive(Default)]
struct Locator {
    position: usize,
    line: usize,
    column: usize,
}

impl Locator {
    fn at(&mut self, text: &str, position: usize) -> Place {
        if position < self.position {
            *self = Self::default();
        }
        for &byte in text.as_bytes().get(self.position..position).unwrap_or_default() {
            match byte {
                b'\n' => (self.line, self.column) = (self.line + 1, 0),
                0x80..0xc0 => {}
                _ => self.column += 1,
            }
        }
        self.position = position;
        Place { line: self.line + 1, column: self.column + 1 }
    }
}
