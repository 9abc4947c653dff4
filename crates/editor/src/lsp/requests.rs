//! Answers the editor's requests.

use super::commands::{COMMANDS, INSTALL, Job, LINK};
use super::features::AskedFile;
use super::following::Following;
use super::own_messages::{ViewAddress, ViewRequest};
use super::text::path_of;
use crate::language::uses::Language;
use gen_lsp_types::{self as lsp, Request as _, TextDocumentIdentifier};
use lsp_server::{ErrorCode, Request, RequestId, Response};
use serde::Deserialize;
use std::sync::{Arc, Mutex};
use texkiln_base::text::locked;
use texkiln_base::trust::Trust;

const OPEN_VIEW: &str = "texkiln.openInBrowser";
const TRUST: &str = "texkiln.trust";
/// The title of the code action that trusts the folder.
pub(super) const TRUST_ACTION: &str = "texkiln: Trust this folder";

/// The name of each command.
pub(super) fn command_names() -> Vec<String> {
    let names = [OPEN_VIEW, TRUST]
        .into_iter()
        .chain(COMMANDS.iter().map(|command| command.name));
    names.map(str::to_owned).collect()
}

/// The response to a request, if it is an `R`.
fn response_if<R: lsp::Request>(
    request: &Request,
    answer: impl FnOnce(R::Params) -> R::Result,
) -> Option<Response> {
    let id = request.id.clone();
    (request.method == R::METHOD.as_str()).then(|| match R::Params::deserialize(&request.params) {
        Ok(params) => Response::new_ok(id, answer(params)),
        Err(cause) => Response::new_err(id, ErrorCode::InvalidParams as i32, cause.to_string()),
    })
}

/// Answers `request`: now, through the paper's own program, or when its command has ended.
pub(super) fn answer(shared: &Arc<Mutex<Following>>, request: Request) {
    let following = &mut *locked(shared);
    let is_command = request.method == lsp::ExecuteCommandRequest::METHOD.as_str();
    let command = is_command
        .then(|| lsp::ExecuteCommandParams::deserialize(&request.params).ok())
        .flatten();
    let empty = || Response::new_ok(request.id.clone(), ());
    let response = match command.as_ref().map(|params| params.command.as_str()) {
        // Its parameters do not count, and editors differ in what they send for none.
        None if request.method == "shutdown" => Some(empty()),
        Some(OPEN_VIEW) => {
            let opened = following.client.open_address(following.view.url());
            opened.unwrap_or_else(|error| following.client.warn(&error.to_string()));
            Some(empty())
        }
        Some(TRUST) => {
            following.trust();
            Some(empty())
        }
        _ => response_if::<ViewRequest>(&request, |_| {
            following.settings().map(|_| ViewAddress {
                url: following.view.url(),
            })
        }),
    };
    if let Some(response) = response {
        return following.client.send(response);
    }
    if following
        .program()
        .is_some_and(|program| program.pass_on(request.clone().into()))
    {
        return;
    }
    if let Some(params) = command {
        return start_command(shared, following, request.id, params);
    }
    let response =
        response_if::<lsp::CodeActionRequest>(&request, |params| following.actions(&params))
            .or_else(|| following.answer_about_place(&request));
    following.client.send(response.unwrap_or_else(|| {
        let message = format!("texkiln has no {}", request.method);
        Response::new_err(
            request.id.clone(),
            ErrorCode::MethodNotFound as i32,
            message,
        )
    }));
}

fn start_command(
    shared: &Arc<Mutex<Following>>,
    following: &Following,
    id: RequestId,
    params: lsp::ExecuteCommandParams,
) {
    let command = COMMANDS
        .iter()
        .find(|command| command.name == params.command);
    let Some((command, (paper, reporter))) = command.zip(following.here()) else {
        following.client.warn("no paper is ready for this command");
        return following.client.send(Response::new_ok(id, ()));
    };
    let job = Job {
        client: following.client.clone(),
        view: following.view.clone(),
        reporter: reporter.clone(),
        settings: paper.settings.clone(),
        argument: params
            .arguments
            .iter()
            .flatten()
            .next()
            .and_then(|first| first.as_str())
            .map(str::to_owned),
    };
    let (shared, client) = (shared.clone(), job.client.clone());
    std::thread::spawn(move || {
        let done = command.run(job);
        if command.name == INSTALL && done.is_some() {
            locked(&shared).restart();
        }
        client.send(Response::new_ok(id, done));
    });
}

impl Following {
    /// An editor with a panel has the commands in a menu, and would get a light bulb on every line.
    fn actions(&self, params: &lsp::CodeActionParams) -> Option<Vec<lsp::CodeActionResponse>> {
        let is_untrusted = self.settings()?.trust == Trust::Withheld;
        let lacks_something = serde_json::json!(params.context.diagnostics)
            .to_string()
            .contains("`texkiln setup`");
        let is_offered = |name: &str| {
            !self.client.has_panel() || name == LINK || (name == INSTALL && lacks_something)
        };
        let view = [(OPEN_VIEW, "Open texkiln's live view".to_owned())];
        let trust = is_untrusted.then(|| (TRUST, TRUST_ACTION.to_owned()));
        let commands = COMMANDS
            .iter()
            .map(|command| (command.name, format!("texkiln: {}", command.title)));
        let offered = view
            .into_iter()
            .chain(trust)
            .chain(commands)
            .filter(|(name, _)| is_offered(name));
        let number = self.ask(&params.text_document, |file| {
            file.number_at(params.range.start)
        });
        let number = number.zip(path_of(&params.text_document.uri));
        let number = number.map(|(offset, file)| format!("{}@{offset}", file.display()));
        let action = |(name, title): (&str, String)| {
            let arguments = if name == LINK {
                Some(vec![number.clone()?.into()])
            } else {
                None
            };
            Some(lsp::Command::new(title, None, name.to_owned(), arguments).into())
        };
        Some(offered.filter_map(action).collect())
    }

    fn answer_about_place(&self, request: &Request) -> Option<Response> {
        response_if::<lsp::CompletionRequest>(request, |params| {
            let place = params.text_document_position_params;
            self.ask(&place.text_document, |file| {
                Some(file.completions(place.position).into())
            })
        })
        .or_else(|| {
            response_if::<lsp::InlayHintRequest>(request, |params| {
                self.ask(&params.text_document, |file| Some(file.hints(params.range)))
            })
        })
        .or_else(|| {
            response_if::<lsp::HoverRequest>(request, |params| {
                let place = params.text_document_position_params;
                self.ask(&place.text_document, |file| file.hover(place.position))
            })
        })
        .or_else(|| {
            response_if::<lsp::DefinitionRequest>(request, |params| {
                let place = params.text_document_position_params;
                let root = &self.settings()?.root;
                let found = self.ask(&place.text_document, |file| {
                    file.definition(place.position, root, &self.client)
                });
                Some(lsp::Definition::Location(found?).into())
            })
        })
    }

    /// What `question` finds out about an open file.
    fn ask<T>(
        &self,
        document: &TextDocumentIdentifier,
        question: impl FnOnce(AskedFile) -> Option<T>,
    ) -> Option<T> {
        let file = path_of(&document.uri)?;
        let knowledge = locked(&self.here()?.1.knowledge).clone();
        question(AskedFile {
            knowledge: &knowledge,
            language: Language::of(&file)?,
            text: &self.client.document(&file)?.text,
        })
    }
}
