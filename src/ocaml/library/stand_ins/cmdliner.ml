(* A stand-in for Cmdliner 1, which reads a command line as the library does and words its errors
   alike. Manuals and warnings of deprecation are stops. *)

external lacking : string -> 'a = "cekr_lacking"

let sprintf = Printf.sprintf
let quote text = "'" ^ text ^ "'"
let after start text = String.sub text start (String.length text - start)

let starts_with prefix text =
  String.length prefix <= String.length text && String.sub text 0 (String.length prefix) = prefix

let alternatives ?(quoted = true) names =
  match List.rev_map (if quoted then quote else Fun.id) names with
  | [] -> invalid_arg "empty list"
  | [ only ] -> only
  | [ second; first ] -> sprintf "either %s or %s" first second
  | last :: others -> sprintf "one of %s or %s" (String.concat ", " (List.rev others)) last

(* {1 Names that may be cut short} *)

type 'a search = Found of 'a | Ambiguous of string list | Absent

(* A name stands for itself, or for the only one that it starts. The last of a name counts. *)
let search name table =
  let names = List.sort_uniq compare (List.filter (starts_with name) (List.map fst table)) in
  match if List.mem name names then [ name ] else names with
  | [] -> Absent
  | [ whole ] -> Found (List.assoc whole (List.rev table))
  | _ -> Ambiguous names

let edit_distance a b =
  let next_row row c =
    let fresh = Array.make (Array.length row) (row.(0) + 1) in
    String.iteri (fun at d ->
        let replaced = row.(at) + Bool.to_int (c <> d) in
        fresh.(at + 1) <- min replaced (min row.(at + 1) fresh.(at) + 1)) b;
    fresh
  in
  let first_row = Array.init (String.length b + 1) Fun.id in
  (Seq.fold_left next_row first_row (String.to_seq a)).(String.length b)

let nearest name candidates =
  let least = List.fold_left (fun least each -> min least (edit_distance name each)) 2 candidates in
  List.filter (fun each -> edit_distance name each = least) candidates

let ambiguous kind name names =
  sprintf "%s %s ambiguous and could be %s" kind (quote name) (alternatives names)

let unknown ?(all = []) kind name hints =
  let advice =
    match (hints, all) with
    | [], [] -> "."
    | [], all -> ", must be " ^ alternatives all ^ "."
    | hints, _ -> ", did you mean " ^ alternatives hints ^ "?"
  in
  sprintf "unknown %s %s%s" kind (quote name) advice

(* {1 Parameters and command lines} *)

type variable = { variable : string; is_retired : bool }
type takes = Nothing | Value | Maybe_value

(* Positional words from [start] on, which are counted from the end if [from_end]. *)
type stretch = { from_end : bool; start : int; count : int option }

type parameter = {
  identity : int;
  names : string list;
  label : string;
  environment : variable option;
  is_deprecated : bool;
  takes : takes;
  stretch : stretch;
  is_required : bool;
  section : string option;
}

(* One use of an option: its place on the line, its name as written, and its value. *)
type use = { place : int; written : string; value : string option }

type line = {
  uses : (int * use) list;
  words : string list;
  getenv : string -> string option;
  main : string;
  choices : string list;
}

type failure =
  | Parse of string
  | Refusal of bool * string

exception Stop of failure

type 'a term = { parameters : parameter list; run : line -> ('a, failure) result }

let is_positional parameter = parameter.names = []
let made = ref 0

let parameter ?deprecated ?absent:_ ?docs ?(docv = "") ?doc:_ ?env names =
  let dashed name = (if String.length name = 1 then "-" else "--") ^ name in
  incr made;
  { identity = !made; names = List.map dashed names; label = docv; environment = env;
    is_deprecated = deprecated <> None; takes = Nothing; is_required = false; section = docs;
    stretch = { from_end = false; start = 0; count = None } }

let distinct parameters = List.sort_uniq (fun a b -> compare b.identity a.identity) parameters

let uses_of parameter line =
  let own = List.filter (fun (identity, _) -> identity = parameter.identity) line.uses in
  if own <> [] && parameter.is_deprecated then lacking "Cmdliner's warnings of deprecation";
  List.map snd own

let words_of { stretch = { from_end; start; count }; _ } line =
  let last = List.length line.words - 1 in
  let is_meant index _ =
    let place = if from_end then last - index else index in
    place >= start && match count with Some count -> place < start + count | None -> true
  in
  List.filteri is_meant line.words

let is_option word = String.length word > 1 && word.[0] = '-'

let option_table parameters =
  let add table parameter =
    List.fold_left (fun table name ->
        if List.mem_assoc name table then
          invalid_arg (sprintf "option name %s defined twice" name);
        (name, parameter) :: table) table parameter.names
  in
  List.fold_left add [] parameters

let split_option word =
  if word.[1] <> '-' then
    (String.sub word 0 2, if String.length word = 2 then None else Some (after 2 word))
  else
    match String.index_opt word '=' with
    | Some at -> (String.sub word 0 at, Some (after (at + 1) word))
    | None -> (word, None)

let option_hints table word =
  let names = List.rev (List.sort compare (List.map fst table)) in
  if String.length word <= 2 then []
  else
    let short, long = if word.[1] = '-' then (after 1 word, word) else (word, "-" ^ word) in
    let short = fst (split_option short) and near = nearest (fst (split_option long)) names in
    if List.mem short names && not (List.mem short near) then short :: near else near

(* The uses of options, the other words, and what is wrong with the options. *)
let read_options parameters words =
  let table = option_table parameters in
  let rec read place uses others errors = function
    | [] -> (List.rev uses, List.rev others, List.rev errors)
    | "--" :: rest -> read place uses (List.rev_append rest others) errors []
    | word :: rest when not (is_option word) -> read (place + 1) uses (word :: others) errors rest
    | word :: rest -> (
        let written, attached = split_option word in
        let refuse error = read (place + 1) uses others (error :: errors) rest in
        match search written table with
        | Absent -> refuse (unknown "option" written (option_hints table word))
        | Ambiguous names -> refuse (ambiguous "option" written names)
        | Found parameter ->
          let value, rest =
            match (parameter.takes, attached, rest) with
            | Nothing, Some flags, _ when word.[1] <> '-' -> (None, ("-" ^ flags) :: rest)
            | (Value | Maybe_value), None, next :: later when not (is_option next) ->
              (Some next, later)
            | _ -> (attached, rest)
          in
          let use = (parameter.identity, { place; written; value }) in
          read (place + 1) (use :: uses) others errors rest)
  in
  read 0 [] [] [] words

let in_order_of_words positionals =
  let key { stretch = { from_end; start; _ }; _ } =
    (from_end, if from_end then -start else start)
  in
  List.stable_sort (fun a b -> compare (key a) (key b)) positionals

let missing = function
  | [ { label = ""; _ } ] -> "a required argument is missing"
  | [ { label; _ } ] -> sprintf "required argument %s is missing" label
  | all ->
    let label each = if each.label = "" then "ARG" else each.label in
    let labels = List.map label (in_order_of_words all) in
    sprintf "required arguments %s are missing" (String.concat ", " labels)

let check_words parameters line =
  let positionals = List.filter is_positional parameters in
  let total = List.length line.words in
  let reach { stretch = { from_end; start; count }; _ } =
    match count with
    | _ when from_end -> total - start
    | Some count -> start + count
    | None -> total
  in
  let taken = List.fold_left (fun most each -> max most (reach each)) 0 positionals in
  let is_missing each = each.is_required && words_of each line = [] in
  match (List.filter is_missing positionals, List.filteri (fun at _ -> at >= taken) line.words) with
  | [], [] -> []
  | [], extra ->
    let extra = String.concat ", " (List.map quote extra) in
    [ "too many arguments, don't know what to do with " ^ extra ]
  | absent, _ -> [ missing (if total = 0 then List.rev absent else absent) ]

(* {1 Commands} *)

type info = { name : string; version : string option; is_obsolete : bool }
type 'a command = { info : info; term : 'a term option; commands : 'a command list option }

let info ?deprecated ?man_xrefs:_ ?man:_ ?envs:_ ?exits:_ ?sdocs:_ ?docs:_ ?doc:_
    ?version name =
  { name; version; is_obsolete = deprecated <> None }

let sample_name parameter =
  match List.find_opt (fun name -> String.length name > 2) parameter.names with
  | Some long -> long
  | None -> List.hd parameter.names

let synopsis command =
  let parameters = match command.term with Some term -> distinct term.parameters | None -> [] in
  let positionals, options = List.partition is_positional parameters in
  let option parameter =
    let name = sample_name parameter in
    let label = if parameter.label = "" then "VAL" else parameter.label in
    let value = if String.length name > 2 then "=" ^ label else " " ^ label in
    match parameter.takes with
    | Nothing -> "[" ^ name ^ "]"
    | Value -> "[" ^ name ^ value ^ "]"
    | Maybe_value when String.length name > 2 -> "[" ^ name ^ "[" ^ value ^ "]]"
    | Maybe_value -> "[" ^ name ^ " [" ^ label ^ "]]"
  in
  let positional parameter =
    let label = if parameter.label = "" then "ARG" else parameter.label in
    let label = if parameter.is_required then label else "[" ^ label ^ "]" in
    match parameter.stretch.count with
    | Some count -> String.concat " " (List.init count (fun _ -> label))
    | None -> label ^ "…"
  in
  let key parameter =
    let first = String.lowercase_ascii (List.fold_left max "" parameter.names) in
    if first.[1] = '-' then after 1 first else first
  in
  let is_shown each = not (List.mem each.section [ Some "COMMON OPTIONS"; Some "cmdliner-none" ]) in
  let by_name a b = compare (key a) (key b) in
  let shown = List.stable_sort by_name (List.filter is_shown options) in
  match command.commands with
  | Some _ -> if Option.is_none command.term then "COMMAND …" else "[COMMAND] …"
  | None ->
    let options = if List.length shown > 3 then [] else List.map option shown in
    let words = List.map positional (in_order_of_words positionals) in
    String.concat " " (options @ ("[OPTION]…" :: words))

(* [path] has the names of a command and of those that it is in, the outermost first. *)
let report ?(folds = true) out path command ~shows_usage text =
  let main = List.hd path and whole = String.concat " " path in
  let lines out text =
    List.iteri (fun index line ->
        if index > 0 then Format.pp_force_newline out ();
        Format.pp_print_string out line) (String.split_on_char '\n' text)
  in
  if not shows_usage then Format.fprintf out "%s: @[%a@]@." main lines text
  else begin
    let help name = quote (name ^ " --help") in
    let helps = if whole = main then help main else help whole ^ " or " ^ help main in
    Format.fprintf out "@[<v>%s: @[%a@]@,@[Usage: @[%s %s@]@]@,Try %s for more information.@]@."
      main (if folds then Format.pp_print_text else lines) text whole (synopsis command) helps
  end

(* The command that some words choose, with its path, the words that are left, and any error. *)
let rec choose path command words =
  let path = path @ [ command.info.name ] in
  match (command.commands, words) with
  | Some commands, word :: rest when not (is_option word) -> (
      let table = List.map (fun each -> (each.info.name, each)) commands in
      let all = List.sort_uniq compare (List.map fst table) in
      match search word table with
      | Found inner -> choose path inner rest
      | Ambiguous names -> (path, command, rest, [ ambiguous "command" word names ])
      | Absent -> (path, command, rest, [ unknown ~all "command" word (nearest word all) ]))
  | _ -> (path, command, words, [])

let choices_of command =
  List.rev_map (fun each -> each.info.name) (Option.value command.commands ~default:[])

let run_term ~catch term line =
  match term.run line with
  | outcome -> Ok outcome
  | exception failure when catch -> Error failure

let evaluate ?(help = Format.std_formatter) ?(err = Format.err_formatter) ?(catch = true)
    ?(env = Sys.getenv_opt) ?(argv = Sys.argv) main =
  if argv = [||] then invalid_arg "argv array must have at least one element";
  let path, command, words, wrong_command = choose [] main (List.tl (Array.to_list argv)) in
  let own = match command.term with Some term -> distinct term.parameters | None -> [] in
  let help_option = { (parameter [ "help" ]) with takes = Maybe_value } in
  let version_option = parameter [ "version" ] in
  let standard = help_option :: (if main.info.version = None then [] else [ version_option ]) in
  let uses, words, wrong_options = read_options (standard @ own) words in
  let line = { uses; words; getenv = env; main = main.info.name; choices = choices_of main } in
  let fail kind ?folds ~shows_usage text =
    report ?folds err path command ~shows_usage text;
    Error kind
  in
  if uses_of help_option line <> [] then lacking "Cmdliner's manuals";
  if command.info.is_obsolete then lacking "Cmdliner's warnings of deprecation";
  let errors = if wrong_options = [] then check_words own line else wrong_options in
  match (uses_of version_option line, wrong_command, errors, command.term) with
  | [ { value = None; _ } ], _, _, _ ->
    Format.fprintf help "@[%a@]@." Format.pp_print_text (Option.get main.info.version);
    Ok `Version
  | _ :: _, _, _, _ -> lacking "Cmdliner's answer to a misused --version"
  | [], text :: _, _, _ -> fail `Term ~folds:false ~shows_usage:true text
  | [], [], _, None ->
    let names = List.sort compare (choices_of command) in
    let choices = if names = [] then "" else ", must be " ^ alternatives names in
    fail `Term ~folds:false ~shows_usage:true ("required COMMAND name is missing" ^ choices ^ ".")
  | [], [], [], Some term -> (
      match run_term ~catch term line with
      | Ok (Ok value) -> Ok (`Ok value)
      | Ok (Error (Parse text)) -> fail `Parse ~shows_usage:true text
      | Ok (Error (Refusal (shows_usage, text))) -> fail `Term ~folds:false ~shows_usage text
      | Error failure ->
        let backtrace = Printexc.get_backtrace () in
        let backtrace = String.sub backtrace 0 (max 0 (String.length backtrace - 1)) in
        fail `Exn ~shows_usage:false
          ("internal error, uncaught exception:\n" ^ Printexc.to_string failure ^ "\n" ^ backtrace))
  | [], [], errors, _ -> fail `Term ~folds:false ~shows_usage:true (String.concat "\n" errors)

(* Evaluates a term on the options that it knows, and passes over the rest of the line. *)
let peek ?(version_opt = false) ?(env = Sys.getenv_opt) ?(argv = Sys.argv) term =
  let help_option = { (parameter [ "help" ]) with takes = Maybe_value } in
  let version_option = parameter [ "version" ] in
  let standard = help_option :: (if version_opt then [ version_option ] else []) in
  let own = distinct term.parameters in
  let uses, _, errors = read_options (standard @ own) (List.tl (Array.to_list argv)) in
  let line = { uses; words = []; getenv = env; main = "dummy"; choices = [] } in
  let value, outcome =
    match run_term ~catch:true term line with
    | _ when not (List.for_all (starts_with "unknown") errors) -> (None, Error `Term)
    | Ok (Ok value) -> (Some value, Ok (`Ok value))
    | Ok (Error (Parse _)) -> (None, Error `Parse)
    | Ok (Error (Refusal _)) -> (None, Error `Term)
    | Error _ -> (None, Error `Exn)
  in
  if uses_of help_option line <> [] then lacking "Cmdliner's manuals";
  (value, if uses_of version_option line <> [] then Ok `Version else outcome)

module Manpage = struct
  type block =
    [ `S of string | `P of string | `Pre of string | `I of string * string | `Noblank
    | `Blocks of block list ]

  type title = string * int * string * string * string
  type t = title * block list
  type xref = [ `Main | `Cmd of string | `Tool of string | `Page of string * int ]
  type format = [ `Auto | `Pager | `Plain | `Groff ]

  let escape text =
    let escaped c = if String.contains "$()\\" c then sprintf "\\%c" c else String.make 1 c in
    String.concat "" (List.map escaped (List.of_seq (String.to_seq text)))

  let s_name = "NAME"
  let s_synopsis = "SYNOPSIS"
  let s_description = "DESCRIPTION"
  let s_commands = "COMMANDS"
  let s_arguments = "ARGUMENTS"
  let s_options = "OPTIONS"
  let s_common_options = "COMMON OPTIONS"
  let s_exit_status = "EXIT STATUS"
  let s_environment = "ENVIRONMENT"
  let s_files = "FILES"
  let s_bugs = "BUGS"
  let s_examples = "EXAMPLES"
  let s_authors = "AUTHORS"
  let s_see_also = "SEE ALSO"
  let s_none = "cmdliner-none"
end

let then_do step term = { term with run = (fun line -> Result.bind (term.run line) step) }
let of_line read = { parameters = []; run = (fun line -> Ok (read line)) }
let variable ?deprecated ?docs:_ ?doc:_ variable = { variable; is_retired = deprecated <> None }

module Term = struct
  type 'a t = 'a term

  let const value = of_line (fun _ -> value)
  let pure = const

  let app f x =
    let run line = Result.bind (f.run line) (fun f -> Result.map f (x.run line)) in
    { parameters = f.parameters @ x.parameters; run }

  let ( $ ) = app
  let map f x = const f $ x
  let product a b = map (fun a b -> (a, b)) a $ b
  let unwrapped term = map (Result.map_error (fun (`Msg text) -> text)) term

  let term_result' ?(usage = false) term =
    then_do (Result.map_error (fun text -> Refusal (usage, text))) term

  let term_result ?usage term = term_result' ?usage (unwrapped term)
  let cli_parse_result' term = then_do (Result.map_error (fun text -> Parse text)) term
  let cli_parse_result term = cli_parse_result' (unwrapped term)
  let main_name = of_line (fun line -> line.main)
  let choice_names = of_line (fun line -> line.choices)

  type 'a ret = [ `Help of Manpage.format * string option | `Error of bool * string | `Ok of 'a ]

  let ret term =
    then_do (function
        | `Ok value -> Ok value
        | `Error (shows_usage, text) -> Error (Refusal (shows_usage, text))
        | `Help _ -> lacking "Cmdliner's manuals") term

  (* What follows is the interface of the releases before 1.1. *)

  type exit_info = int
  type env_info = variable
  type nonrec info = info
  type 'a result = [ `Ok of 'a | `Error of [ `Parse | `Term | `Exn ] | `Version | `Help ]

  let exit_info ?docs:_ ?doc:_ ?max:_ code = code
  let default_error_exits = [ 124; 125 ]
  let default_exits = 0 :: default_error_exits
  let env_info ?docs ?doc name = variable ?docs ?doc name

  let info ?man_xrefs ?man ?envs ?exits ?sdocs ?docs ?doc ?version name =
    info ?man_xrefs ?man ?envs ?exits ?sdocs ?docs ?doc ?version name

  let name info = info.name
  let flattened = function Ok outcome -> outcome | Error kind -> `Error kind
  let command (term, info) = { info; term = Some term; commands = None }

  let eval ?help ?err ?catch ?env ?argv main =
    flattened (evaluate ?help ?err ?catch ?env ?argv (command main))

  let eval_choice ?help ?err ?catch ?env ?argv main choices =
    let group = { (command main) with commands = Some (List.map command choices) } in
    flattened (evaluate ?help ?err ?catch ?env ?argv group)

  let eval_peek_opts ?version_opt ?env ?argv term =
    let value, outcome = peek ?version_opt ?env ?argv term in
    (value, flattened outcome)

  let exit_status_success = 0
  let exit_status_cli_error = 124
  let exit_status_internal_error = 125

  let exit_status_of_status_result ?(term_err = 1) = function
    | `Ok status -> status
    | `Help | `Version -> 0
    | `Error `Term -> term_err
    | `Error `Parse -> 124
    | `Error `Exn -> 125

  let exit_status_of_result ?term_err = function
    | `Ok () -> 0
    | (`Help | `Version | `Error _) as other -> exit_status_of_status_result ?term_err other

  let exit_status ?term_err outcome = exit (exit_status_of_status_result ?term_err outcome)
  let exit ?term_err outcome = exit (exit_status_of_result ?term_err outcome)
end

module Cmd = struct
  module Exit = struct
    type code = int
    type info = int

    let ok = 0
    let some_error = 123
    let cli_error = 124
    let internal_error = 125
    let info = Term.exit_info
    let info_code code = code
    let defaults = [ ok; some_error; cli_error; internal_error ]
  end

  module Env = struct
    type var = string
    type info = variable

    let info = variable
  end

  type nonrec info = info
  type 'a t = 'a command
  type 'a eval_ok = [ `Ok of 'a | `Version | `Help ]
  type eval_error = [ `Parse | `Term | `Exn ]

  let info = info
  let v info term = { info; term = Some term; commands = None }
  let group ?default info commands = { info; term = default; commands = Some commands }
  let name command = command.info.name
  let eval_value = evaluate
  let eval_peek_opts = peek

  let eval_with code ?help ?(err = Format.err_formatter) ?catch ?env ?argv ?(term_err = 124) main =
    match Result.map (function `Ok value -> code value | `Help | `Version -> Ok 0)
        (evaluate ?help ~err ?catch ?env ?argv main) with
    | Ok (Ok code) -> code
    | Ok (Error text) -> report err [ name main ] main ~shows_usage:false text; Exit.some_error
    | Error kind -> Term.exit_status_of_status_result ~term_err (`Error kind)

  let eval ?help = eval_with (fun () -> Ok 0) ?help
  let eval' ?help = eval_with Result.ok ?help
  let eval_result ?help = eval_with (Result.map (fun () -> 0)) ?help
  let eval_result' ?help = eval_with Fun.id ?help
end

module Arg = struct
  type 'a parser = string -> [ `Ok of 'a | `Error of string ]
  type 'a printer = Format.formatter -> 'a -> unit
  type 'a conv = 'a parser * 'a printer
  type 'a converter = 'a conv
  type env = variable
  type 'a t = 'a term
  type info = parameter

  let info = parameter
  let env_var = variable
  let ( & ) f x = f x
  let doc_quote = quote
  let doc_alts = alternatives
  let doc_alts_enum ?quoted choices = alternatives ?quoted (List.map fst choices)

  (* {2 Converters} *)

  let pconv ?docv:_ conv = conv

  let conv' ?docv:_ (parse, print) =
    ((fun text -> match parse text with Ok x -> `Ok x | Error cause -> `Error cause), print)

  let conv ?docv:_ (parse, print) =
    conv' ((fun text -> Result.map_error (fun (`Msg cause) -> cause) (parse text)), print)

  let parsed (parse, _) text = match parse text with `Ok x -> Ok x | `Error cause -> Error cause
  let conv_parser conv text = Result.map_error (fun cause -> `Msg cause) (parsed conv text)
  let conv_printer = snd
  let conv_docv _ = "VALUE"
  let invalid text wanted = sprintf "invalid value %s, %s" (quote text) wanted

  let parser_of_kind_of_string ~kind parse text =
    Option.to_result (parse text) ~none:(`Msg (invalid text ("expected " ^ kind)))

  let of_kind kind parse print = conv (parser_of_kind_of_string ~kind parse, print)
  let printing format out x = Format.fprintf out format x
  let string : string conv = conv' (Result.ok, Format.pp_print_string)
  let int = of_kind "an integer" int_of_string_opt Format.pp_print_int
  let int32 = of_kind "a 32-bit integer" Int32.of_string_opt (printing "%ld")
  let int64 = of_kind "a 64-bit integer" Int64.of_string_opt (printing "%Ld")
  let nativeint = of_kind "a processor-native integer" Nativeint.of_string_opt (printing "%nd")
  let float = of_kind "a floating point number" float_of_string_opt Format.pp_print_float

  let char =
    let parse text = if String.length text = 1 then Some text.[0] else None in
    of_kind "a character" parse Format.pp_print_char

  let bool =
    let parse text =
      Option.to_result (bool_of_string_opt text)
        ~none:(invalid text (alternatives [ "true"; "false" ]))
    in
    conv' (parse, Format.pp_print_bool)

  let path kind problem =
    let parse name =
      if not (Sys.file_exists name) then Error (sprintf "no %s %s" (quote name) kind)
      else match problem name with Some cause -> Error (quote name ^ cause) | None -> Ok name
    in
    conv' (parse, Format.pp_print_string)

  let file = path "file or directory" (fun _ -> None)
  let dir =
    path "directory" (fun name ->
        if Sys.is_directory name then None else Some " is not a directory")
  let non_dir_file =
    path "file" (fun name -> if Sys.is_directory name then Some " is a directory" else None)

  let enum choices =
    if choices = [] then invalid_arg "empty list";
    let parse text =
      match search text choices with
      | Found value -> Ok value
      | Ambiguous names -> Error (ambiguous "enum value" text names)
      | Absent -> Error (invalid text ("expected " ^ doc_alts_enum choices))
    in
    let print out value =
      match List.find_opt (fun (_, each) -> compare each value = 0) (List.rev choices) with
      | Some (name, _) -> Format.pp_print_string out name
      | None -> invalid_arg "Arg.enum: missing printable string for a value"
    in
    conv' (parse, print)

  let optional none conv =
    conv' ((fun text -> Result.map Option.some (parsed conv text)),
           Format.pp_print_option ~none (snd conv))

  let some ?(none = "") conv = optional (fun out () -> Format.pp_print_string out none) conv
  let some' ?none conv = optional (fun out () -> Option.iter (snd conv out) none) conv

  (* The elements are read from the last, so that one's error is the one that is reported. *)
  let sequence kind ~of_list ~to_list sep conv =
    let add piece rest =
      Result.bind rest (fun rest -> Result.map (fun x -> x :: rest) (parsed conv piece))
    in
    let parse text =
      let pieces = List.filter (( <> ) "") (String.split_on_char sep text) in
      match List.fold_right add pieces (Ok []) with
      | Ok all -> Ok (of_list all)
      | Error cause -> Error (sprintf "invalid element in %s (%s): %s" kind (quote text) cause)
    in
    let pp_sep out () = Format.pp_print_char out sep in
    conv' (parse, fun out all -> Format.pp_print_list ~pp_sep (snd conv) out (to_list all))

  let list ?(sep = ',') conv = sequence "list" ~of_list:Fun.id ~to_list:Fun.id sep conv
  let array ?(sep = ',') conv =
    sequence "array" ~of_list:Array.of_list ~to_list:Array.to_list sep conv

  (* [build] gets a function that converts the piece at an index. The last piece is all the rest. *)
  let tuple kind size sep build print =
    let parse text =
      let pieces = String.split_on_char sep text in
      let from index =
        String.concat (String.make 1 sep) (List.filteri (fun at _ -> at >= index) pieces)
      in
      let piece index = if index < size - 1 then List.nth pieces index else from index in
      let element = sprintf "invalid element in %s (%s): %s" kind (quote (from (size - 2))) in
      let last = List.hd (List.rev pieces) in
      if List.length pieces < size then
        Error (invalid last (sprintf "missing a '%c' separator" sep))
      else Result.map_error element (build piece)
    in
    conv' (parse, print)

  let ( let* ) = Result.bind

  let pair ?(sep = ',') a b =
    tuple "pair" 2 sep (fun piece ->
        let* x = parsed a (piece 0) in
        let* y = parsed b (piece 1) in
        Ok (x, y))
      (fun out (x, y) -> Format.fprintf out "%a%c%a" (snd a) x sep (snd b) y)

  let t2 = pair

  let t3 ?(sep = ',') a b c =
    tuple "triple" 3 sep (fun piece ->
        let* x = parsed a (piece 0) in
        let* y = parsed b (piece 1) in
        let* z = parsed c (piece 2) in
        Ok (x, y, z))
      (fun out (x, y, z) -> Format.fprintf out "%a%c%a" (snd (pair ~sep a b)) (x, y) sep (snd c) z)

  let t4 ?(sep = ',') a b c d =
    tuple "quadruple" 4 sep (fun piece ->
        let* x = parsed a (piece 0) in
        let* y = parsed b (piece 1) in
        let* z = parsed c (piece 2) in
        let* w = parsed d (piece 3) in
        Ok (x, y, z, w))
      (fun out (x, y, z, w) ->
         Format.fprintf out "%a%c%a" (snd (t3 ~sep a b c)) (x, y, z) sep (snd d) w)

  (* {2 Options} *)

  let refuse format = Printf.ksprintf (fun text -> raise (Stop (Parse text))) format

  let term parameters read =
    { parameters; run = (fun line -> try Ok (read line) with Stop failure -> Error failure) }

  let option_term parameters =
    if List.exists is_positional parameters then invalid_arg "Option argument without name";
    term parameters

  let convert subject conv text =
    match parsed conv text with Ok x -> x | Error cause -> refuse "%s%s" subject cause

  let from_environment parameter line conv ~absent =
    match parameter.environment with
    | None -> absent
    | Some { variable; is_retired } -> (
        match line.getenv variable with
        | None -> absent
        | Some _ when is_retired -> lacking "Cmdliner's warnings of deprecation"
        | Some text -> convert (sprintf "environment variable %s: " (quote variable)) conv text)

  let mapped f conv = conv' ((fun text -> Result.map f (parsed conv text)), fun _ _ -> ())
  let singleton conv = mapped (fun x -> [ x ]) conv

  let switch =
    let parse text =
      match String.lowercase_ascii text with
      | "" | "false" | "no" | "n" | "0" -> Ok false
      | "true" | "yes" | "y" | "1" -> Ok true
      | lower -> Error (invalid lower (alternatives [ "true"; "yes"; "false"; "no" ]))
    in
    conv' (parse, Format.pp_print_bool)

  let clash first second =
    if first.written = second.written then
      refuse "option %s cannot be repeated" (quote first.written)
    else
      refuse "options %s and %s cannot be present at the same time" (quote first.written)
        (quote second.written)

  let as_flag use =
    Option.iter (fun value ->
        refuse "option %s is a flag, it cannot take the argument %s" (quote use.written)
          (quote value))
      use.value;
    true

  let only_use ?(clash = clash) parameter line =
    match List.rev (uses_of parameter line) with
    | [] -> None
    | [ use ] -> Some use
    | last :: earlier :: _ -> clash earlier last

  let flag parameter =
    option_term [ parameter ] (fun line ->
        match only_use ~clash:(Fun.flip clash) parameter line with
        | Some use -> as_flag use
        | None -> from_environment parameter line switch ~absent:false)

  let flag_all parameter =
    option_term [ parameter ] (fun line ->
        match uses_of parameter line with
        | [] -> from_environment parameter line (singleton switch) ~absent:[]
        | uses -> List.rev_map as_flag (List.rev uses))

  let vflag default choices =
    let add line chosen (value, parameter) =
      match (only_use parameter line, chosen) with
      | None, _ -> chosen
      | Some use, None when as_flag use -> Some (use, value)
      | Some use, _ -> ignore (as_flag use); clash (fst (Option.get chosen)) use
    in
    option_term (List.map snd choices) (fun line ->
        Option.fold (List.fold_left (add line) None choices) ~none:default ~some:snd)

  let vflag_all default choices =
    let chosen line (value, parameter) =
      let placed use = ignore (as_flag use); (use.place, value) in
      List.map placed (List.rev (uses_of parameter line))
    in
    option_term (List.map snd choices) (fun line ->
        match List.concat_map (chosen line) choices with
        | [] -> default
        | all -> List.map snd (List.sort (fun (a, _) (b, _) -> compare a b) all))

  let with_value vopt parameter =
    { parameter with takes = (match vopt with None -> Value | Some _ -> Maybe_value) }

  let value_of vopt conv use =
    match (use.value, vopt) with
    | Some text, _ -> convert (sprintf "option %s: " (quote use.written)) conv text
    | None, Some value -> value
    | None, None -> refuse "option %s needs an argument" (quote use.written)

  let opt ?vopt conv default parameter =
    option_term [ with_value vopt parameter ] (fun line ->
        match only_use (with_value vopt parameter) line with
        | Some use -> value_of vopt conv use
        | None -> from_environment parameter line conv ~absent:default)

  let opt_all ?vopt conv default parameter =
    option_term [ with_value vopt parameter ] (fun line ->
        match uses_of parameter line with
        | [] -> from_environment parameter line (singleton conv) ~absent:default
        | uses -> List.rev_map (value_of vopt conv) (List.rev uses))

  (* {2 Positional arguments} *)

  let positional stretch conv default parameter =
    if not (is_positional parameter) then invalid_arg "Positional argument with a name";
    let parameter = { parameter with stretch } in
    let subject =
      match (parameter.label, stretch.count) with
      | "", _ -> ""
      | label, Some 1 -> label ^ " argument: "
      | label, _ -> label ^ "… arguments: "
    in
    term [ parameter ] (fun line ->
        match words_of parameter line with
        | [] -> from_environment parameter line (singleton conv) ~absent:default
        | _ when parameter.is_deprecated -> lacking "Cmdliner's warnings of deprecation"
        | words -> List.map (convert subject conv) words)

  let pos ?(rev = false) start conv default parameter =
    let stretch = { from_end = rev; start; count = Some 1 } in
    Term.map List.hd (positional stretch conv [ default ] parameter)

  let pos_all conv = positional { from_end = false; start = 0; count = None } conv
  let before from_end place = { from_end; start = 0; count = Some place }
  let beyond from_end place = { from_end; start = place + 1; count = None }
  let pos_left ?(rev = false) place = positional ((if rev then beyond else before) rev place)
  let pos_right ?(rev = false) place = positional ((if rev then before else beyond) rev place)

  (* {2 Terms} *)

  let value term = term

  let absence term =
    match List.hd (distinct term.parameters) with
    | parameter when is_positional parameter -> Error (Parse (missing [ parameter ]))
    | parameter -> Error (Parse (sprintf "required option %s is missing" (sample_name parameter)))

  let demanding term =
    let demanded each = { each with is_required = true } in
    { term with parameters = List.map demanded term.parameters }

  let required term = then_do (function Some x -> Ok x | None -> absence term) (demanding term)
  let non_empty term = then_do (function [] -> absence term | all -> Ok all) (demanding term)
  let last term =
    then_do (fun all -> match List.rev all with [] -> absence term | x :: _ -> Ok x) term

  let man_format =
    let formats = [ ("auto", `Auto); ("pager", `Pager); ("groff", `Groff); ("plain", `Plain) ] in
    opt (enum formats) `Pager (parameter ~docv:"FMT" [ "man-format" ])
end
