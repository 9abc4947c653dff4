//! Makes text print in TeX as it was typed.

use tera::Value;
use texkiln_data::problem::ExpressionResult;
use texkiln_data::value;

/// Greek letters and common signs, which the usual text fonts lack, as `character command` pairs.
const MATH_SYMBOLS: &str = "α alpha β beta γ gamma δ delta ε varepsilon ϵ epsilon ζ zeta η eta \
     θ theta ϑ vartheta ι iota κ kappa λ lambda μ mu µ mu ν nu ξ xi π pi ρ rho σ sigma ς \
     varsigma τ tau υ upsilon φ varphi ϕ phi χ chi ψ psi ω omega Γ Gamma Δ Delta Θ Theta Λ \
     Lambda Ξ Xi Π Pi Σ Sigma Υ Upsilon Φ Phi Ψ Psi Ω Omega ≥ geq ≤ leq ≠ neq ≈ approx ∼ sim ≡ \
     equiv ∝ propto ± pm ∓ mp × times ÷ div · cdot ∞ infty √ surd ∑ sum ∂ partial ∇ nabla ∈ in \
     ∉ notin ⊂ subset ⊆ subseteq ∪ cup ∩ cap ∅ emptyset → rightarrow ← leftarrow ↔ \
     leftrightarrow ⇒ Rightarrow ↑ uparrow ↓ downarrow ≪ ll ≫ gg ℓ ell";

fn math_symbol(character: char) -> Option<&'static str> {
    let mut words = MATH_SYMBOLS.split(' ');
    words
        .find(|word| word.starts_with(character))
        .and(words.next())
}

/// Whether the command `name` is one of those.
pub fn is_math_symbol(name: &str) -> bool {
    name.is_ascii() && MATH_SYMBOLS.split(' ').any(|word| word == name)
}

/// What a single value prints as in TeX.
pub fn tex(value: &Value) -> ExpressionResult<String> {
    let text = value::text(value)?;
    Ok(if value.is_safe() { text } else { escape(&text) })
}

/// What the TeX of a value looks like, for an editor or the live view. A command that is no sign is left out.
pub fn as_printed(tex: &str) -> String {
    let piece = |found: &regex_lite::Captures| {
        let words = Vec::from_iter(MATH_SYMBOLS.split(' '));
        let name = found.get(1).map_or("", |name| name.as_str());
        match words.iter().position(|word| *word == name) {
            Some(at) if ["pm", "times"].contains(&name) => format!(" {} ", words[at - 1]),
            Some(at) => words[at - 1].to_owned(),
            None => found.get(2).map_or("", |sign| sign.as_str()).to_owned(),
        }
    };
    let markup = texkiln_base::text::pattern(r"\\([a-zA-Z]+) ?|\\([#$%&_{}])|\\.|[{}$]");
    markup.replace_all(tex, piece).into_owned()
}

/// TeX code that prints `text` character for character.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    let mut characters = text.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '#' | '$' | '%' | '&' | '_' | '{' | '}' => escaped.extend(['\\', character]),
            '\\' => escaped += r"\textbackslash{}",
            '~' => escaped += r"\textasciitilde{}",
            '^' => escaped += r"\textasciicircum{}",
            '<' => escaped += r"\textless{}",
            '>' => escaped += r"\textgreater{}",
            '|' => escaped += r"\textbar{}",
            '"' => escaped += r"\textquotedbl{}",
            '`' => escaped += r"\textasciigrave{}",
            '−' => escaped += r"\ensuremath{-}",
            // After `\\`, `\item` or a rule, these would be taken for options.
            '[' | ']' | '*' => escaped.extend(['{', character, '}']),
            '(' if escaped.is_empty() => escaped += "{(}",
            // Doubled, these become a dash or a quotation mark.
            '-' | '\'' | ',' if characters.peek() == Some(&character) => {
                escaped.extend([character, '{', '}'])
            }
            '\u{a0}' | '\u{202f}' => escaped.push('~'),
            _ if character.is_control() || character.is_whitespace() => escaped.push(' '),
            _ if character.is_ascii() => escaped.push(character),
            _ => match math_symbol(character) {
                Some(command) => escaped.extend([r"\ensuremath{\", command, "}"]),
                None => escaped.push(character),
            },
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_shown_without_its_markup() {
        assert_eq!(as_printed(r"\ensuremath{9.81\pm0.08}"), "9.81 ± 0.08");
        assert_eq!(as_printed(r"1{,}200\% \ensuremath{\alpha}"), "1,200% α");
    }

    #[test]
    fn text_can_start_no_command_comment_or_ligature() {
        assert_eq!(escape(r"\a{b}%_--"), r"\textbackslash{}a\{b\}\%\_-{}-");
        assert_eq!(escape("[α]"), r"{[}\ensuremath{\alpha}{]}");
    }
}
