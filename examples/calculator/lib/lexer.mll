(* From characters to tokens. *)

{ open Parser }

rule token = parse
  | ' '+ { token lexbuf }
  | ['0'-'9']+ as digits { NUMBER (int_of_string digits) }
  | ['a'-'z']+ as name { NAME name }
  | '=' { EQUALS }
  | '+' { PLUS }
  | '-' { MINUS }
  | '*' { TIMES }
  | '(' { OPEN }
  | ')' { CLOSE }
  | eof { END }
