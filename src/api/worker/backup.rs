//! Export and import as the Worker serves them: streamed, with a call to the Ledger for each piece.

use std::io::Write;

use flate2::write::MultiGzDecoder;

use super::{Bindings, budget::in_time, export_scanner::Scanner};
use crate::{
    api::{
        call::{Call, Imported, Reply},
        error::ApiError,
        http::{Content, Request, Response, Target, to_json},
    },
    ingest::GZIP_MAGIC,
    ledger::{ExportCursor, FORMAT, ImportError, Piece, RowBatch, RowList},
};

const BATCH_BYTES: usize = 1 << 20;
/// Gzip inflates at most a thousandfold.
const INFLATE_STEP_BYTES: usize = 2 << 10;
/// Each is a subrequest, and the free plan allows 1,000.
const MAX_CALLS_TO_CATCH_UP: usize = 400;

/// A page of an export and the cursor of the next, or the Ledger's refusal.
pub async fn export_page(
    bindings: &impl Bindings,
    cursor: Option<ExportCursor>,
) -> Result<(Vec<u8>, Option<ExportCursor>), ApiError> {
    let reply = call(bindings, &Call::ExportPage(cursor), Vec::new()).await?;
    let mut lines = reply.body.splitn(2, |&byte| byte == b'\n');
    let next = serde_json::from_slice(lines.next().unwrap_or_default()).map_err(|_| ApiError::ledger_unavailable())?;
    Ok((lines.next().unwrap_or_default().to_vec(), next))
}

pub(super) async fn export(bindings: &impl Bindings) -> Result<Response, ApiError> {
    catch_up(bindings).await?;
    Ok(Response::private(
        200,
        match export_page(bindings, None).await? {
            (page, None) => Content::Bytes(page.into()),
            (first_page, Some(rest)) => Content::Export { first_page, rest },
        },
    ))
}

/// Waits for an upgrade, the index or the erasing of withdrawn values, which other requests may go between.
async fn catch_up(bindings: &impl Bindings) -> Result<(), ApiError> {
    for _ in 0..MAX_CALLS_TO_CATCH_UP {
        if call(bindings, &Call::CatchUp, Vec::new()).await?.body.starts_with(b"true") {
            break;
        }
    }
    Ok(())
}

/// Calls the Ledger, and turns a refusal into an error.
pub(super) async fn call(bindings: &impl Bindings, call: &Call, body: Vec<u8>) -> Result<Reply, ApiError> {
    let reply = bindings.call_ledger(call, body).await.ok_or_else(ApiError::ledger_unavailable)?;
    if reply.status == 200 { Ok(reply) } else { Err(ApiError::of_reply(&reply)) }
}

/// An export that is too large for one request comes in several that share `upload`, all but the last with `more`.
/// Each may give its place as `piece`.
pub(super) async fn import(
    bindings: &impl Bindings,
    request: &mut impl Request,
    target: Target<'_>,
) -> Result<Reply, ApiError> {
    let (replaces, has_more) = (target.flag("replace")?, target.flag("more")?);
    let number = piece_number(target)?;
    let upload = match target.upload()? {
        None if has_more || number.is_some() => {
            return Err(ApiError::new(400, "invalid_parameter", "upload must be given with more or piece"));
        }
        // The two ranges do not meet.
        upload => upload.map_or_else(|| -1 - (bindings.runtime().random() >> 80) as i64, i64::from),
    };
    call(bindings, &Call::MayImport { replaces }, Vec::new()).await?;
    let restored = async {
        let (format, documents) = Upload::new(bindings, upload).read(request).await?;
        let piece = Piece { upload, format, number };
        if has_more {
            call(bindings, &Call::Staged(piece), Vec::new()).await?;
            return Ok(Reply {
                status: 200,
                body: to_json(&Imported { documents }),
                rendered_at: bindings.runtime().now(),
            });
        }
        catch_up(bindings).await?;
        call(bindings, &Call::Restore { last: piece, replaces }, Vec::new()).await
    };
    let outcome = restored.await;
    if outcome.is_err() {
        // If this fails too, housekeeping deletes them.
        bindings.call_ledger(&Call::DiscardStaged(upload), Vec::new()).await;
    }
    outcome
}

fn piece_number(target: Target) -> Result<Option<u32>, ApiError> {
    let Some((_, text)) = form_urlencoded::parse(target.query.as_bytes()).find(|(name, _)| name == "piece") else {
        return Ok(None);
    };
    let bad = || ApiError::new(400, "invalid_parameter", "piece must be a whole number from 0 to 65535");
    Ok(Some(text.parse::<u16>().map_err(|_| bad())?.into()))
}

struct Upload<'a, B> {
    bindings: &'a B,
    id: i64,
    /// The rows not yet sent, one to a line.
    lines: Vec<u8>,
    list: RowList,
    /// The rows of each list that have been read, and the place of the first in `lines`.
    counts: [usize; 2],
    first_unsent: usize,
    /// For each format from 1 up, the first row that is damaged in it.
    damage: [Option<ImportError>; FORMAT],
}

impl<'a, B: Bindings> Upload<'a, B> {
    fn new(bindings: &'a B, id: i64) -> Self {
        Self {
            bindings,
            id,
            lines: Vec::new(),
            list: RowList::Documents,
            counts: [0; 2],
            first_unsent: 0,
            damage: [None; FORMAT],
        }
    }

    /// Stages every row, and returns the format and the number of documents.
    async fn read(mut self, request: &mut impl Request) -> Result<(usize, u64), ApiError> {
        let broken = |_| ApiError::from(ImportError::NotAnExport);
        let (mut decoder, mut is_gzipped) = (MultiGzDecoder::new(Scanner::default()), None);
        let mut next_chunk = async || request.next_chunk().await.map_err(|error| ApiError::of_body(error, ""));
        while let Some(chunk) = in_time(self.bindings.runtime(), next_chunk()).await? {
            for piece in chunk.chunks(INFLATE_STEP_BYTES) {
                match *is_gzipped.get_or_insert(piece.first() == GZIP_MAGIC.first()) {
                    true => decoder.write_all(piece),
                    false => decoder.get_mut().write_all(piece),
                }
                .map_err(broken)?;
                self.take_rows(decoder.get_mut()).await?;
            }
        }
        if is_gzipped == Some(true) {
            decoder.try_finish().map_err(broken)?;
        }
        self.take_rows(decoder.get_mut()).await?;
        let format = decoder.get_ref().finish()?;
        self.send(Some(format)).await?;
        Ok((format, self.counts.first().copied().unwrap_or(0) as u64))
    }

    async fn take_rows(&mut self, scanner: &mut Scanner) -> Result<(), ApiError> {
        for (list, row) in std::mem::take(&mut scanner.rows) {
            if list != self.list || self.lines.len() >= BATCH_BYTES {
                self.send(scanner.format_so_far()).await?;
            }
            let Some(count) = self.counts.get_mut(list as usize) else { continue };
            if self.lines.is_empty() {
                (self.list, self.first_unsent) = (list, *count);
            }
            *count += 1;
            self.lines.extend(row);
            self.lines.push(b'\n');
        }
        Ok(())
    }

    /// Fails as soon as the format is known and the rows do not fit it.
    async fn send(&mut self, format: Option<usize>) -> Result<(), ApiError> {
        if format.is_some_and(|format| format > FORMAT) {
            return Err(ImportError::NewerFormat.into());
        }
        if !self.lines.is_empty() {
            let batch = RowBatch { upload: self.id, list: self.list, format };
            let reply = call(self.bindings, &Call::Stage(batch), std::mem::take(&mut self.lines)).await?;
            let places: Vec<Option<usize>> =
                serde_json::from_slice(&reply.body).map_err(|_| ApiError::ledger_unavailable())?;
            for (first, place) in self.damage.iter_mut().zip(places) {
                *first = first.or(place.map(|place| ImportError::BadRow(self.list, self.first_unsent + place)));
            }
        }
        format.and_then(|format| *self.damage.get(format.checked_sub(1)?)?).map_or(Ok(()), |error| Err(error.into()))
    }
}
