/* From tokens to a name and its formula. */

%{ open Formula %}

%token <int> NUMBER
%token <string> NAME
%token EQUALS PLUS MINUS TIMES OPEN CLOSE END

%start definition
%type <string * Formula.t> definition

%%

definition:
  | NAME EQUALS sum END { ($1, $3) }

sum:
  | product { $1 }
  | product PLUS sum { Add ($1, $3) }
  | product MINUS sum { Subtract ($1, $3) }

product:
  | atom { $1 }
  | product TIMES atom { Multiply ($1, $3) }

atom:
  | NUMBER { Number $1 }
  | NAME { Name $1 }
  | OPEN sum CLOSE { $2 }
