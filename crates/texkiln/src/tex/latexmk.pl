# The settings that texkiln hands to latexmk with -e.
use strict;
use warnings;

our ( $normalize_names, $bibtex_fudge, $pdflatex, $xelatex, $lualatex );

# Paths stay relative, since the project's location may hold characters that a search path cannot.
$normalize_names = 0;
$bibtex_fudge    = 0;

$pdflatex = 'internal texkiln_pass pdflatex %O %S';
$xelatex  = 'internal texkiln_pass xelatex %O %S';
$lualatex = 'internal texkiln_pass lualatex %O %S';

# One pass of the engine. The first may already be under way: see head_start.rs.
sub texkiln_pass {
    my @words = @_;
    my $gate  = delete $ENV{TEXKILN_GATE};
    if ( defined $gate && open my $lock, '<', $gate ) {
        local $| = 1;
        print "\ntexkiln:pass\n";
        look_ahead();
        flock $lock, 1;
        my $status = <$lock>;
        close $lock;
        return $status if defined $status;
    }
    return system { $words[0] } @words;
}

# latexmk's own version puts file names from the document through a shell, and asks after every pass.
no warnings 'redefine';    ## no critic (ProhibitNoWarnings)
my %found;

sub kpsewhich {
    my @words    = @_;
    my $question = join "\t", @words;
    return @{ $found{$question} } if @{ $found{$question} // [] };
    open my $answer, q{-|}, 'kpsewhich', @words or return;
    chomp( my @files = <$answer> );
    close $answer;
    $found{$question} = \@files;
    return @files;
}

# Asks what latexmk will ask after the pass, going by the last pass.
sub look_ahead {
    open my $aux, '<', $ENV{TEXKILN_AUX} or return;
    my $text = do { local $/ = undef; <$aux> };
    close $aux;
    kpsewhich( '-format=bst', $_ ) for $text =~ /^\\bibstyle\{(.*)\}/gm;
    kpsewhich( '-format=bib', /\.bib$/ ? $_ : "$_.bib" ) for map { split /,/ } $text =~ /^\\bibdata\{(.*)\}/gm;
    return;
}

1;
