//! Answers the questions of the run that makes the PDF.

use super::supplies::Supplies;
use crate::base::diagnostic::Result;
use crate::base::process::{Reply, Running};
use crate::stages::session::Session;
use crate::tex::figures::studio::Studio;
use crate::tex::job::Job;
use crate::tex::question::{Order, Question};
use crate::tex::run::Run;
use crate::tex::standby::Transcript;
use crate::tex::workspace::Workspace;
use std::collections::BTreeSet;

pub struct Conversation<'scope, 'env> {
    pub supplies: &'env Supplies<'env>,
    /// `None` where no figure is marked.
    pub studio: Option<Studio<'scope, 'env>>,
    /// Both are of the latest pass.
    pub orders: BTreeSet<Order>,
    pub transcript: Transcript,
}

impl<'scope, 'env> Conversation<'scope, 'env> {
    pub fn new(supplies: &'env Supplies<'env>, studio: Option<Studio<'scope, 'env>>) -> Self {
        Self { supplies, studio, orders: BTreeSet::new(), transcript: Transcript::new() }
    }

    /// `None` for a line that needs no answer.
    fn answer(&mut self, line: &[u8]) -> Result<Option<String>> {
        let answer = match (Question::parse(line), &mut self.studio) {
            (None, _) => return Ok(None),
            (Some(Question::Pass), studio) => {
                studio.iter_mut().for_each(Studio::begin_pass);
                (self.orders, self.transcript) = Default::default();
                return Ok(None);
            }
            (Some(Question::Order(order)), _) => {
                let answer = self.supplies.answer(&order)?;
                self.orders.insert(order);
                answer
            }
            (Some(Question::Site(site)), Some(studio)) => studio.arrive(site),
            (Some(Question::Figure { measure, context }), Some(studio)) => studio.figure(&measure, context)?,
            _ => String::new(),
        };
        self.transcript.push((line.to_owned(), answer.clone()));
        Ok(Some(answer))
    }

    /// Whether an engine that ran ahead got the answers that it would get now.
    pub fn confirm(&mut self, asked: &Transcript) -> Result<bool> {
        self.answer(b"texkiln:pass")?;
        // A question may no longer make sense at all.
        Ok(asked.iter().all(|(question, answer)| self.answer(question).is_ok_and(|now| now.as_ref() == Some(answer))))
    }

    /// Sees a run to its end.
    pub fn hold(&mut self, session: &Session, job: &Job, mut running: Running, workspace: &Workspace) -> Result<Run> {
        let mut failure = None;
        let finished = running.listen(job.limit(), |line| match self.answer(line) {
            Ok(Some(answer)) => Reply::Say(answer),
            Ok(None) => {
                if !line.starts_with(b"texkiln:") {
                    session.chatter(String::from_utf8_lossy(line).trim_end());
                }
                Reply::Nothing
            }
            Err(error) => {
                failure = Some(error);
                Reply::Leave
            }
        });
        drop(running);
        let run = Run::of(job, workspace, finished.unwrap_or_default());
        // `watch` must follow the file with the error in it, even if no good build has read it yet.
        session.cache.touch(run.inputs());
        failure.map_or(Ok(run), Err)
    }
}
