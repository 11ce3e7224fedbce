(* The old general-purpose lexer, whose tokens are much like OCaml's. *)

type token =
    Kwd of string | Ident of string | Int of int | Float of float | String of string | Char of char

let _is_digit c = '0' <= c && c <= '9'
let _is_letter = function 'a' .. 'z' | 'A' .. 'Z' | '_' | '\192' .. '\255' -> true | _ -> false
let _is_in_word c = _is_letter c || _is_digit c || c = '\''
let _is_symbol c = _find "!%&$#+-/:<=>?@\\~^|*" 0 c >= 0

let make_lexer keywords input =
  let fail message = raise (Stream.Error message) in
  let next_is test = match Stream.peek input with Some c -> test c | None -> false in
  let take () = if next_is (fun _ -> true) then Stream.next input else fail "" in
  let accept test = if next_is test then _repeat 1 (take ()) else "" in
  let rec extend text test =
    match accept test with "" -> text | more -> extend (text ^ more) test
  in
  let word text = if List.mem text keywords then Kwd text else Ident text in
  let single c =
    if List.mem (_repeat 1 c) keywords then Kwd (_repeat 1 c)
    else fail ("Illegal character " ^ _repeat 1 c)
  in
  let number start =
    let whole = extend start _is_digit in
    let fraction = match accept (( = ) '.') with "" -> "" | dot -> extend dot _is_digit in
    let exponent =
      match accept (fun c -> c = 'e' || c = 'E') with
      | "" -> ""
      | e -> extend (e ^ accept (fun c -> c = '+' || c = '-')) _is_digit
    in
    if fraction ^ exponent = "" then Int (int_of_string whole)
    else Float (float_of_string (whole ^ fraction ^ exponent))
  in
  let escaped = function
    | '\\' -> (
        match take () with
        | 'n' -> '\n' | 'r' -> '\r' | 't' -> '\t'
        | '0' .. '9' as c ->
          let second = accept _is_digit in
          let digits = _repeat 1 c ^ second ^ accept _is_digit in
          if _length digits = 3 then Char.chr (int_of_string digits) else fail ""
        | c -> c)
    | c -> c
  in
  let rec quoted taken = match take () with '"' -> _join taken | c -> quoted (escaped c :: taken) in
  let rec skip_comment () =
    match Stream.next input with
    | '(' when accept (( = ) '*') <> "" -> skip_comment (); skip_comment ()
    | '*' when accept (( = ) ')') <> "" -> ()
    | _ -> skip_comment ()
  in
  let rec token count =
    if not (next_is (fun _ -> true)) then None
    else
      match take () with
      | ' ' | '\n' | '\r' | '\t' | '\026' | '\012' -> token count
      | '(' when accept (( = ) '*') <> "" -> skip_comment (); token count
      | '"' -> Some (String (quoted []))
      | '\'' -> let c = escaped (take ()) in if take () = '\'' then Some (Char c) else fail ""
      | c when _is_digit c || (c = '-' && next_is _is_digit) -> Some (number (_repeat 1 c))
      | c when _is_letter c -> Some (word (extend (_repeat 1 c) _is_in_word))
      | c when _is_symbol c -> Some (word (extend (_repeat 1 c) _is_symbol))
      | c -> Some (single c)
  in
  Stream.from token
