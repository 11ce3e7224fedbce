(* A JSON parser, which reads its standard input. Its bug is with an exponent that has a plus sign. *)

exception Syntax of int

let text = In_channel.input_all stdin
let at = ref 0
let peek () = if !at < String.length text then text.[!at] else '\000'
let skip_while wanted = while wanted (peek ()) do incr at done
let skip_space () = skip_while (fun c -> c = ' ' || c = '\n')
let accept c = skip_space (); peek () = c && (incr at; true)
let expect c = if not (accept c) then raise (Syntax !at)
let is_digit c = '0' <= c && c <= '9'

let string () =
  expect '"';
  skip_while (fun c -> c <> '"' && c <> '\000');
  expect '"'

let number () =
  let start = !at in
  skip_while is_digit;
  if !at = start then raise (Syntax start);
  if peek () = 'e' then begin
    incr at;
    if not (is_digit (peek ()) || peek () = '+' || peek () = '-') then raise (Syntax !at);
    if peek () = '-' then incr at;
    if peek () <> '+' && not (is_digit (peek ())) then raise (Syntax !at);
    skip_while is_digit
  end;
  float_of_string (String.sub text start (!at - start))

(* The sum of the numbers in a value. *)
let rec value () =
  if accept '[' then items ']' value
  else if accept '{' then items '}' (fun () -> string (); expect ':'; value ())
  else if peek () = '"' then (string (); 0.)
  else number ()

and items closer item =
  let rec rest sum = if accept ',' then rest (sum +. item ()) else (expect closer; sum) in
  if accept closer then 0. else rest (item ())

let () = print_float (value ())
