//! The rewriting of templates and expressions on random input.
#![cfg(test)]

use crate::instrument::instrument;
use crate::mentions::Mentions;
use texkiln_testing::fuzz::fuzz;

#[test]
fn templates() {
    let pieces = [
        "<<¦<< ¦>>¦<%¦%>¦<#¦#>¦-¦'¦\"¦`¦\\¦(¦)¦[¦]¦{¦}¦,¦.¦:¦|¦=¦==¦<¦/>¦~¦?",
        " in ¦ not ¦ is ¦ if ¦ else ¦ for ¦ and ¦ set ¦ raw ¦ endraw ¦ component ",
        " endfor ¦f(¦x¦...",
    ];
    fuzz(&pieces, |text, _| {
        drop((instrument(text, 0), Mentions::of(text)))
    });
}
