//! Tells someone whose program crashed whether the bug is known. It stores and counts nothing.

use super::{Bindings, WorkerHandler, backup::call, ingest::charge};
use crate::{
    api::{
        call::Call,
        error::ApiError,
        http::{Content, Request, Response, Target, to_json},
    },
    ingest::{Encoding, MAX_BODY_BYTES, Protocol, judge},
    publish::Lookup,
    record::{Sender, client_address},
    settings::Project,
};

impl WorkerHandler {
    pub(super) async fn look_up(
        &self,
        bindings: &impl Bindings,
        request: &mut impl Request,
        project: Option<&Project>,
        target: Target<'_>,
    ) -> Result<Response, ApiError> {
        let (runtime, settings) = (bindings.runtime(), bindings.settings());
        let project = project.ok_or_else(|| ApiError::no_such_project(settings))?;
        ApiError::check(settings)?;
        let encoding = Encoding::of_header(request.header("content-encoding").as_deref())?;
        let sender = Sender::of_address(client_address(|name| request.header(name)).as_deref(), false);
        let judged = {
            let mut share = self.budget.share();
            let body = share.read(request, (MAX_BODY_BYTES, "4 MiB"), runtime).await?;
            judge(Protocol::SentryEventOrEnvelope, project, &body, encoding, sender, runtime.now())?
        };
        if let Some(first) = judged.errors.first().filter(|_| judged.accepted == 0) {
            return Err(ApiError::new(400, "no_valid_records", format!("no event is valid; first, {}", first.message)));
        }
        let crash = judged.records.into_iter().find(|record| record.is_failure()).map(|it| to_json(&it).to_vec());
        charge(bindings, project.name, sender.network).await?;
        let asked = Call::LookUp { product: project.name, origin: target.origin.to_owned() };
        let body = match crash {
            Some(crash) => call(bindings, &asked, crash).await?.body,
            None => to_json(&Lookup::default()),
        };
        Ok(Response::private(200, Content::Bytes(body)))
    }
}
