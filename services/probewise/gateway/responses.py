"""Answers: JSON on success, and an RFC 9457 problem for everything else."""

from collections.abc import Mapping
from http import HTTPStatus

import orjson
from flask import Response

from probewise.contracts.problem import Problem

JSON = "application/json"
PROBLEM_JSON = "application/problem+json"


class Refusal(Problem):
    """A problem with the request as a whole, which may come with headers such as Retry-After."""

    headers: Mapping[str, str] = {}


def refusal(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Refusal:
    problem = Refusal(status, HTTPStatus(status).phrase, [("", detail)])
    problem.headers = headers or {}
    return problem


def json_response(body: object, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response(orjson.dumps(body), status, headers, content_type=JSON)


def no_content() -> Response:
    response = Response(status=204)
    del response.headers["Content-Type"]
    return response


def problem_response(problem: Problem) -> Response:
    headers = problem.headers if isinstance(problem, Refusal) else None
    return Response(orjson.dumps(problem.to_dict()), problem.status, headers, content_type=PROBLEM_JSON)
