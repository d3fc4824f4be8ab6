"""Rows of (id, text, score) as LlamaIndex's nodes and retrievers."""

import inspect

from llama_index.core.retrievers import BaseRetriever
from llama_index.core.schema import NodeWithScore, TextNode

from fedmerge.llama_index import FederatedRetriever

K = "similarity_top_k"
WEIGHTS = "retriever_weights"
ASYNC_METHOD = "_aretrieve"


def _nodes(rows):
    return [
        NodeWithScore(node=TextNode(text=text, **({"id_": id} if id else {})), score=score)
        for id, text, score in rows
    ]


def retriever(rows_of):
    """It is async-only if the function is."""

    class Plain(BaseRetriever):
        def _retrieve(self, query_bundle):
            return _nodes(rows_of(query_bundle.query_str))

    class Awaited(BaseRetriever):
        def _retrieve(self, query_bundle):
            raise NotImplementedError

        async def _aretrieve(self, query_bundle):
            return _nodes(await rows_of(query_bundle.query_str))

    return Awaited() if inspect.iscoroutinefunction(rows_of) else Plain()


federated = FederatedRetriever
search = FederatedRetriever.retrieve
asearch = FederatedRetriever.aretrieve


def texts(results):
    return [node.text for node in results]
