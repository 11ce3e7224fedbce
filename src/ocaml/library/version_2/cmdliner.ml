(* Cmdliner's way of reading a command line. Its manuals and the wording of its errors are not here. *)

type parameter =
  { names' : string list; variable' : string option; label' : string; takes_value' : bool }

(* The options that were given, in order and each with its value, and then the other words. *)
type line = { given' : (parameter * string option) list; words' : string list }
type 'a term = { parameters' : parameter list; run' : line -> 'a }

exception Refused' of [ `Parse | `Term ] * string

let _refuse text = raise (Refused' (`Parse, text))

module Manpage = struct
  let s_name =
    "NAME" and s_synopsis = "SYNOPSIS" and s_description = "DESCRIPTION" and s_commands = "COMMANDS"
  let s_arguments =
    "ARGUMENTS" and s_options = "OPTIONS" and s_common_options = "COMMON OPTIONS" and s_exit_status
  = "EXIT STATUS"
  let s_environment =
    "ENVIRONMENT" and s_files = "FILES" and s_bugs = "BUGS" and s_examples = "EXAMPLES"
  let s_authors = "AUTHORS" and s_see_also = "SEE ALSO" and s_none = "cmdliner-none"
end

module Term = struct
  type 'a t = 'a term

  let const x = { parameters' = []; run' = (fun _ -> x) }
  let app f x =
    { parameters' = f.parameters' @ x.parameters';
      run' = (fun line -> let f = f.run' line in f (x.run' line)) }
  let ( $ ) = app
  let pure = const
  let map f x = const f $ x
  let product a b = map (fun a b -> (a, b)) a $ b
  let _fail text = raise (Refused' (`Term, text))
  let ret term =
    map (function
        | `Ok x -> x
        | `Error (_, text) -> _fail text
        | `Help _ -> _lacking "Cmdliner's manuals") term
  let term_result ?usage:_ term = map (function Ok x -> x | Error (`Msg text) -> _fail text) term
  let cli_parse_result term = map (function Ok x -> x | Error (`Msg text) -> _refuse text) term
end

module Arg = struct
  let conv ?docv:_ pair = pair
  let conv' ?docv:_ (parse, print) =
    ((fun text -> Result.map_error (fun reason -> `Msg reason) (parse text)), print)
  let conv_parser = fst
  let conv_printer = snd
  let _of_option wanted parse print =
    conv' ((fun text ->
        Option.to_result (parse text) ~none:("invalid value '" ^ text ^ "', expected " ^ wanted)),
           print)
  let _if test text = if test text then Some text else None
  let _parse_with wanted parse text = fst (_of_option wanted parse ()) text
  let _parse_int text = _parse_with "an integer" int_of_string_opt text
  let _parse_float text = _parse_with "a floating point number" float_of_string_opt text
  let _parse_bool text = _parse_with "'true' or 'false'" bool_of_string_opt text
  let _parse_char text =
    _parse_with "a character" (fun text -> if _length text = 1 then Some text.[0] else None) text
  let _parse_file text = _parse_with "a file or a directory" (_if Sys.file_exists) text
  let _parse_folder text =
    _parse_with "a directory" (_if (fun path -> Sys.file_exists path && Sys.is_directory path)) text
  let _parse_plain_file text =
    _parse_with "a file" (_if (fun path -> Sys.file_exists path && not (Sys.is_directory path)))
      text
  let string = (Result.ok, Format.pp_print_string)
  let int = (_parse_int, Format.pp_print_int)
  let float = (_parse_float, Format.pp_print_float)
  let bool = (_parse_bool, Format.pp_print_bool)
  let char = (_parse_char, Format.pp_print_char)
  let file = (_parse_file, Format.pp_print_string)
  let dir = (_parse_folder, Format.pp_print_string)
  let non_dir_file = (_parse_plain_file, Format.pp_print_string)
  let some ?none:_ (parse, print) =
    ((fun text -> Result.map Option.some (parse text)), Format.pp_print_option print)
  let doc_quote text = "'" ^ text ^ "'"
  let doc_alts ?quoted:_ names = "one of " ^ String.concat ", " names
  let doc_alts_enum ?quoted choices = doc_alts ?quoted (List.map fst choices)

  let enum choices =
    let print out x =
      Format.pp_print_string out (fst (List.find (fun (_, each) -> each = x) choices))
    in
    _of_option (doc_alts_enum choices) (fun text -> List.assoc_opt text choices) print

  let list ?(sep = ',') (parse, print) =
    let add text rest = Result.bind (parse text) (fun x -> Result.map (List.cons x) rest) in
    ((fun text ->
        List.fold_right add (List.filter (( <> ) "") (String.split_on_char sep text)) (Ok [])),
     Format.pp_print_list print)

  let info ?deprecated:_ ?absent:_ ?docs:_ ?(docv = "ARG") ?doc:_ ?env names' =
    { names'; variable' = env; label' = docv; takes_value' = false }
  let env_var ?deprecated:_ ?docs:_ ?doc:_ name = name
  let ( & ) f x = f x
  let _read (parse, _) text =
    match parse text with Ok x -> x | Error (`Msg reason) -> _refuse reason

  let _values parameter line =
    match List.filter (fun (each, _) -> each.names' = parameter.names') line.given' with
    | [] -> List.map Option.some (Option.to_list (Option.bind parameter.variable' Sys.getenv_opt))
    | given -> List.map snd given

  let _all read parameter =
    { parameters' = [ parameter ]; run' = (fun line -> List.map read (_values parameter line)) }
  let _one default term =
    Term.map (function [] -> default | [ x ] -> x | _ -> _refuse "an option cannot be repeated")
      term
  let _is_on = function
    | None -> true | Some text -> List.mem (String.lowercase_ascii text) [ "true"; "yes"; "y"; "1" ]
  let flag_all parameter = _all _is_on parameter
  let flag parameter = _one false (flag_all parameter)
  let _or_default default term = Term.map (function [] -> default | all -> all) term

  let vflag_all default choices =
    let chosen (given, _) =
      List.find_map (fun (x, each) -> if each.names' = given.names' then Some x else None) choices
    in
    _or_default default { parameters' = List.map snd choices;
                          run' = (fun line -> List.filter_map chosen line.given') }

  let vflag default choices = _one default (vflag_all [] choices)

  let opt_all ?vopt conv default parameter =
    let read text =
      match (text, vopt) with
      | Some text, _ -> _read conv text
      | None, Some x -> x
      | None, None -> _refuse "an option needs an argument"
    in
    _or_default default (_all read { parameter with takes_value' = true })

  let opt ?vopt conv default parameter = _one default (opt_all ?vopt conv [] parameter)

  let _positional rev is_meant conv default =
    let run' line =
      let last = List.length line.words' - 1 in
      List.map (_read conv) (List.filteri (fun index _ ->
          is_meant index (fun place -> if rev then last - place else place)) line.words')
    in
    _or_default default { parameters' = []; run' }

  let pos ?(rev = false) place conv default _ =
    _one default (_positional rev (fun index at -> index = at place) conv [])
  let pos_left ?(rev = false) place conv default _ =
    _positional rev (fun index at -> index < at place) conv default
  let pos_right ?(rev = false) place conv default _ =
    _positional rev (fun index at -> index > at place) conv default
  let pos_all conv default _ = _positional false (fun _ _ -> true) conv default
  let value = _identity
  let _missing () = _refuse "a required argument is missing"
  let required term = Term.map (function Some x -> x | None -> _missing ()) term
  let non_empty term = Term.map (function [] -> _missing () | all -> all) term
  let last term = Term.map (fun all -> List.hd (List.rev all)) (non_empty term)
end

let _read_line parameters words =
  let named name =
    let having test = List.filter (fun parameter -> List.exists test parameter.names') parameters in
    match (having (( = ) name), having (String.starts_with ~prefix:name)) with
    | found :: _, _ -> found
    | [], [ found ] when _length name > 1 -> found
    | _ -> _refuse ("unknown option '" ^ name ^ "'")
  in
  let is_option word =
    _length word > 1 && word.[0] = '-' and after start word = _sub word start (_length word - start)
  in
  let rec read given others = function
    | [] -> { given' = List.rev given; words' = List.rev others }
    | "--" :: rest -> read given (List.rev_append rest others) []
    | word :: rest when not (is_option word) -> read given (word :: others) rest
    | word :: rest -> (
        let name, attached =
          match (word.[1], String.index_opt word '=') with
          | '-', Some at -> (_sub word 2 (at - 2), Some (after (at + 1) word))
          | '-', None -> (after 2 word, None)
          | _ -> (_sub word 1 1, if _length word > 2 then Some (after 2 word) else None)
        in
        let parameter = named name in
        match (parameter.takes_value', attached, rest) with
        | true, None, next :: rest when not (is_option next) ->
          read ((parameter, Some next) :: given) others rest
        | false, Some _, _ when word.[1] = '-' ->
          _refuse ("option '--" ^ name ^ "' takes no argument")
        | false, Some flags, _ -> read ((parameter, None) :: given) others (("-" ^ flags) :: rest)
        | _ -> read ((parameter, attached) :: given) others rest)
  in
  read [] [] words

module Cmd = struct
  module Env = struct
    let info = Arg.env_var
  end

  module Exit = struct
    let ok = 0 and some_error = 123 and cli_error = 124 and internal_error = 125
    let info ?docs:_ ?doc:_ ?max:_ code = code
    let defaults = []
  end

  type 'a t =
    { name' : string; version' : string option; term' : 'a term option; commands' : 'a t list }

  let info ?deprecated:_ ?man_xrefs:_ ?man:_ ?envs:_ ?exits:_ ?sdocs:_ ?docs:_ ?doc:_ ?version name'
    =
    { name'; version' = version; term' = None; commands' = [] }
  let v info term = { info with term' = Some term }
  let group ?default info commands' = { info with term' = default; commands' }
  let name command = command.name'

  let rec _run command words =
    let chosen =
      match words with
      | first :: _ -> List.find_opt (fun each -> each.name' = first) command.commands'
      | [] -> None
    in
    match (chosen, command.term', command.version') with
    | Some inner, _, _ -> _run inner (List.tl words)
    | _ when List.exists (String.starts_with ~prefix:"--help") words ->
      _lacking "Cmdliner's manuals"
    | _, _, Some version when List.mem "--version" words -> print_endline version; `Version
    | None, Some term, _ -> `Ok (term.run' (_read_line term.parameters' words))
    | None, None, _ -> _refuse "a command is missing"

  (* An exception is left uncaught, so that the debugger stops where it was raised. *)
  let eval_value ?help:_ ?err:_ ?catch:_ ?env:_ ?(argv = Sys.argv) command =
    try Ok (_run command (List.tl (Array.to_list argv)))
    with Refused' (stage, reason) -> prerr_endline (command.name' ^ ": " ^ reason); Error stage

  let _eval_code ?help ?err ?catch ?env ?argv ?(term_err = Exit.cli_error) command =
    match eval_value ?help ?err ?catch ?env ?argv command with
    | Ok (`Ok code) -> code
    | Ok _ -> Exit.ok
    | Error `Term -> term_err
    | Error _ -> Exit.cli_error

  let eval' = _eval_code
  let rec _map f command =
    { command with term' = Option.map (Term.map f) command.term';
                   commands' = List.map (_map f) command.commands' }
  let eval ?help ?err ?catch ?env ?argv ?term_err command =
    _eval_code ?help ?err ?catch ?env ?argv ?term_err (_map (fun () -> Exit.ok) command)

  let eval_result ?help ?err ?catch ?env ?argv ?term_err command =
    let code = function
      | Ok () -> Exit.ok | Error reason -> prerr_endline (command.name' ^ ": " ^ reason);
        Exit.some_error
    in
    _eval_code ?help ?err ?catch ?env ?argv ?term_err (_map code command)
end
